import { alignedMatrix, computeRowNorms } from "../../../compute/dense.js";
import type { RowsInput } from "../../../compute/portable/als/equations.js";
import { streamSeed } from "../../../compute/random.js";
import { balancedRanges, splitRange, taperedRanges } from "../../../compute/ranges.js";
import { runKernel, runTasks } from "../../../compute/tasks.js";
import { type Control, threadCount } from "../../../core/control.js";
import { InputError } from "../../../core/errors.js";
import { requireMemory } from "../../../core/memory.js";
import type { Feedback } from "../kind.js";
import { computeLoss } from "./loss.js";
import type { AlsOptions, AlsSettings } from "./options.js";
import { type Objective, buildObjective, resolveAlsSettings } from "./rules.js";
import { type RegularisedRows, prepareEntries, randomiseRows } from "./start.js";
import { type AlsState, createAlsState, type Layout, computeLayout, computeWeightedGram } from "./state.js";

/** The users' or the songs' half of the problem, cut into pieces of equal work. */
type Side = RowsInput[];

const RANDOM_BLOCK_ROWS = 2 ** 16;
/** Multiply-adds below which a piece is not worth a message to a thread. */
const LEAST_PIECE_WORK = 2 ** 23;
const PIECES_PER_THREAD = 48;

export async function fitAls(
  feedback: Feedback,
  options: AlsOptions,
  seed: number,
  control: Control,
): Promise<{ state: AlsState; details: { reg: number; loss?: number[] } }> {
  const { rows, columns, values } = feedback.matrix;
  const settings = resolveAlsSettings(options, feedback.explicit, {
    users: rows,
    items: columns,
    entries: values.length,
  });
  const layout = computeLayout(settings.factors, buildObjective(settings, feedback.explicit, 0).hasBiases);
  requireMemory(
    4 * (rows + columns) * layout.width + 20 * values.length,
    "ALS on this data",
    'Lower `factors`, drop rare users and songs, or use `engine: "spark"`.',
  );

  const [users, items] = [alignedMatrix(rows, layout.width), alignedMatrix(columns, layout.width)];
  const [{ byUser, byItem, learned }] = await Promise.all([
    prepareEntries(feedback, settings, control),
    randomise(users, layout.userConstant, layout, settings, streamSeed(seed, 0), control),
    randomise(items, layout.itemConstant, layout, settings, streamSeed(seed, 1), control),
  ]);
  const formula = buildObjective(settings, feedback.explicit, learned.scale?.mean ?? 0);
  const common = { terms: formula.terms, width: layout.width, used: layout.used };
  const userSide = partitionRows(
    byUser,
    { ...common, factors: users, fixed: items, constant: layout.userConstant },
    control,
  );
  const itemSide = partitionRows(
    byItem,
    { ...common, factors: items, fixed: users, constant: layout.itemConstant },
    control,
  );

  const loss = await alternate(userSide, itemSide, settings, formula, control);
  const state = await createAlsState({ settings, ...learned, users, items }, formula, control);
  if (
    !state.itemNorms.every(Number.isFinite) ||
    !computeRowNorms(users, layout.width).every(Number.isFinite)
  ) {
    throw new InputError(
      "ALS overflowed: the counts or ratings are too large for these settings. Scale them down, or raise `reg`.",
    );
  }
  return { state, details: { reg: settings.reg, ...(settings.loss && { loss }) } };
}

async function randomise(
  factors: Float32Array,
  constant: number | undefined,
  { width }: Layout,
  settings: AlsSettings,
  seed: number,
  control: Control,
): Promise<void> {
  const blocks = splitRange(factors.length, RANDOM_BLOCK_ROWS * width).map(({ start, end }, block) => ({
    factors: factors.subarray(start, end),
    width,
    constant,
    settings,
    seed: streamSeed(seed, block),
  }));
  await runTasks(
    { module: new URL("./start.js", import.meta.url).href, run: randomiseRows },
    blocks,
    control,
  );
}

/** Rows are solved independently, so the cut may follow the thread count without changing the result. */
function partitionRows(
  entries: RegularisedRows,
  shared: Omit<RowsInput, keyof RegularisedRows | "start" | "end">,
  control: Control,
): Side {
  const { offsets, rows, values } = entries.matrix;
  const rowCost = shared.width / 4;
  const work = 8 * shared.width * (values.length + rows * rowCost);
  const pieces = Math.min(PIECES_PER_THREAD * threadCount(control), Math.ceil(work / LEAST_PIECE_WORK));
  return taperedRanges(balancedRanges(offsets, pieces, rowCost), threadCount(control)).map((range) => ({
    ...entries,
    ...shared,
    ...range,
  }));
}

async function alternate(
  users: Side,
  items: Side,
  settings: AlsSettings,
  formula: Objective,
  control: Control,
): Promise<number[]> {
  const { rules, iterations } = settings;
  const losses: number[] = [];
  if (users.length === 0 || items.length === 0) return losses;
  for (let iteration = 1; iteration <= iterations; iteration++) {
    for (const side of rules === "implicit" ? [users, items] : [items, users]) {
      // An exact last step leaves each user where folding in their history would put them.
      const isLast = iteration === iterations && side === users && rules !== "implicit";
      await solveSide(side, isLast || settings.solver === "exact", settings, formula, control);
    }
    control.onProgress?.({ step: "Fitting als", done: iteration, total: iterations });
    if (!settings.loss) continue;
    losses.push(await computeLoss(users, items, formula.gramWeight, control));
    control.onNotice?.(`Iteration ${iteration}: loss ${losses[iteration - 1].toPrecision(6)}`);
  }
  return losses;
}

async function solveSide(
  side: Side,
  isExact: boolean,
  settings: AlsSettings,
  formula: Objective,
  control: Control,
): Promise<void> {
  const gram = await computeWeightedGram(side[0].fixed, side[0].width, formula, control);
  const method = { gram, steps: settings.cgSteps, nonnegative: settings.nonnegative ? settings.factors : 0 };
  const pieces = side.map((piece) => ({ ...piece, ...method }));
  await runKernel(isExact ? "solveRows" : "refineRows", pieces, control);
}
