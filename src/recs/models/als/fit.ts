import { alignedMatrix, computeRowNorms } from "../../../compute/dense.js";
import { streamSeed } from "../../../compute/random.js";
import { splitRange } from "../../../compute/ranges.js";
import { runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { InputError } from "../../../core/errors.js";
import { requireMemory } from "../../../core/memory.js";
import type { Feedback, Fit } from "../kind.js";
import { computeLoss } from "./loss.js";
import type { AlsOptions, AlsSettings } from "./options.js";
import { type Objective, buildObjective, isAdaptive, resolveAlsSettings } from "./rules.js";
import { partitionRows, type Side, solveSide } from "./solve.js";
import { prepareEntries, randomiseRows } from "./start.js";
import { type AlsState, createAlsState, type FactorLayout, computeLayout } from "./state.js";

const ADAPTIVE_OPTIONS = ["factors", "confidence", "alpha", "reg"] as const;
const MAX_BRIEF_NUMBERS = 2 ** 23;
/**
 * Every user starts with this as their first factor, which makes each song's first factor its popularity. Where a high
 * `reg` leaves little else, as on very sparse data, the lists then tend to the popular one and not to noise.
 */
const SHARED_START = 0.05;
const RANDOM_BLOCK_ROWS = 2 ** 16;

export async function fitAls(
  feedback: Feedback,
  options: AlsOptions,
  seed: number,
  control: Control,
): Promise<Fit<AlsState>> {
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
    // The songs are solved first, and with a preconditioner that goes as well from zero.
    isAdaptive(settings, feedback.explicit) ||
      randomise(items, layout.itemConstant, layout, settings, streamSeed(seed, 1), control),
  ]);
  if (isAdaptive(settings, feedback.explicit))
    for (let user = 0; user < rows; user++) users[user * layout.width] = SHARED_START;
  const objective = buildObjective(settings, feedback.explicit, learned.scale?.mean ?? 0);
  const { width, used, userConstant, itemConstant } = layout;
  const [userSide, itemSide] = [
    { ...byUser, factors: users, fixed: items, constant: userConstant },
    { ...byItem, factors: items, fixed: users, constant: itemConstant },
  ].map((side) => partitionRows({ ...side, terms: objective.terms, width, used }, control));

  const { loss, itemGram } = await alternate(userSide, itemSide, settings, objective, control);
  const trained = { settings, ...learned, users, items };
  const state = itemGram
    ? { ...trained, itemNorms: computeRowNorms(items, width), itemGram }
    : await createAlsState(trained, objective, control);
  if (
    !state.itemNorms.every(Number.isFinite) ||
    !computeRowNorms(users, layout.width).every(Number.isFinite)
  ) {
    throw new InputError(
      "ALS overflowed: the counts or ratings are too large for these settings. Scale them down, or raise `reg`.",
    );
  }
  const open = ADAPTIVE_OPTIONS.filter(
    (name) => isAdaptive(options, feedback.explicit) && options[name] === undefined,
  );
  const chosenOptions = Object.fromEntries(open.map((name) => [name, settings[name]]));
  const chosen = open.length > 0 && { chosenOptions, validationTrials: 0 };
  return { state, details: { reg: settings.reg, ...(settings.loss && { loss }), ...chosen } };
}

async function randomise(
  factors: Float32Array,
  constant: number | undefined,
  { width }: FactorLayout,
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
    {
      module: new URL("./start.js", import.meta.url).href,
      run: randomiseRows,
      isBrief: factors.length <= MAX_BRIEF_NUMBERS,
    },
    blocks,
    control,
  );
}

/** `itemGram` is the G of the last step, if that solved the users. */
async function alternate(
  users: Side,
  items: Side,
  settings: AlsSettings,
  objective: Objective,
  control: Control,
): Promise<{ loss: number[]; itemGram?: Float64Array }> {
  const { rules, iterations, cgSteps } = settings;
  const loss: number[] = [];
  let itemGram: Float64Array | undefined;
  if (users.length === 0 || items.length === 0) return { loss };
  for (let iteration = 1; iteration <= iterations; iteration++) {
    for (const side of rules === "implicit" ? [users, items] : [items, users]) {
      // An exact last step leaves each user where folding in their history would put them.
      const isLast = iteration === iterations && side === users && rules !== "implicit";
      const gram = await solveSide(side, { settings, objective, steps: isLast ? "exact" : cgSteps }, control);
      if (isLast) itemGram = gram;
    }
    control.onProgress?.({ step: "Fitting als", done: iteration, total: iterations });
    if (!settings.loss) continue;
    loss.push(await computeLoss(users, items, objective.gramWeight, control));
    control.onNotice?.(`Iteration ${iteration}: loss ${loss[iteration - 1].toPrecision(6)}`);
  }
  return { loss, itemGram };
}
