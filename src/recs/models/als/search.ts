// Searches around ALS's defaults: briefly before a default fit, and at length for `auto`.
import { streamSeed } from "../../../compute/random.js";
import { splitRange } from "../../../compute/ranges.js";
import { getRow, type SparseMatrix } from "../../../compute/sparse.js";
import { runKernel } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { sharedArray, sharedFrom } from "../../../core/memory.js";
import { computeMean } from "../../../core/sums.js";
import { ndcgAt } from "../../../metrics/ranking.js";
import { Budget } from "../../../tuning/budget.js";
import { coordinateAscent, createDimension, type Params } from "../../../tuning/coordinate-ascent.js";
import { rowLength } from "../../data/select.js";
import { splitPerUser } from "../../data/split.js";
import type { Feedback, SearchSpace } from "../kind.js";
import { type DataProfile, type DataShape, valuesDiffer } from "../profile.js";
import {
  countUsefulFactors,
  DEFAULT_ITERATIONS,
  deriveAlpha,
  deriveFactors,
  estimateFit,
  roundToTwoDigits,
} from "./defaults.js";
import { fitAls } from "./fit.js";
import { alsOptions, type AlsOptions } from "./options.js";
import { resolveAlsSettings } from "./rules.js";
import type { AlsState } from "./state.js";

const alphaDimension = createDimension("alphaFactor", 1, [0.06, 0.16, 0.4, 1, 2.5, 6]);
const regDimension = createDimension("regFactor", 1, [0.1, 0.25, 0.45, 0.7, 1, 1.35, 1.8, 2.5, 4, 10]);
/** `auto` leaves out factors whose fit on all the data would take more work, in seconds of one core. */
const MAX_FINAL_WORK = 60;
const MAX_WORK_TO_TRY_FEWER = 1;
const MAX_WORK_TO_TRY_MORE = 15;

/** For the brief search, in seconds of one core. Where it buys too few trials, the data's shape alone decides. */
const MAX_WORK = 4;
const MIN_TRIALS = 4;
/** With fewer entries, the differences between trials are mostly noise. */
const MIN_ENTRIES = 20_000;
const MIN_GAIN = 0.015;
const TRIAL = { maxFactors: 128, iterations: 5, share: 0.15, users: 3000, k: 10 };

/**
 * `alpha` and `reg` are searched as multiples of their defaults, which follow each other and the data's shape.
 * So a step in `alpha` stays on the ridge of good settings, and what suits a sample carries over to the whole.
 */
function scaleDefaults(
  { alphaFactor, regFactor, ...others }: Params,
  shape: DataShape & { explicit: boolean },
  given: object = {},
): Params {
  const options = { ...others };
  if (alphaFactor) options.alpha = roundToTwoDigits(Number(alphaFactor) * deriveAlpha(shape));
  const { reg } = resolveAlsSettings(alsOptions.parse({ ...given, ...options }), shape.explicit, shape);
  return { ...options, reg: roundToTwoDigits(Number(regFactor) * reg) };
}

export function createSearchSpace(data: DataProfile): SearchSpace<AlsOptions, AlsState> {
  const start = deriveFactors(data);
  const isWithin = (factors: number, work: number): boolean =>
    estimateFit(data, factors, DEFAULT_ITERATIONS) <= work;
  // Where trials are costly the data is large, and fewer factors would not win.
  const fewer = isWithin(start, MAX_WORK_TO_TRY_FEWER) ? [...new Set([16, 32, start / 2])] : [];
  const more = isWithin(2 * start, MAX_FINAL_WORK) ? [2 * start] : [];
  // A search would run out of work before it tried so many, and on such data they win: only the final fit has them.
  const takesMore =
    !data.explicit &&
    more.length > 0 &&
    !isWithin(2 * start, MAX_WORK_TO_TRY_MORE) &&
    2 * start <= countUsefulFactors(data);
  const factors = takesMore
    ? createDimension("factors", 2 * start, more)
    : createDimension("factors", start, [...fewer, start, ...more]);
  const confidence = createDimension("confidence", "log", ["linear", "bm25", "log", "binary"]);
  return {
    dimensions: data.explicit
      ? [regDimension, createDimension("factors", 30, [6, 14, 30, 62, 126]), regDimension]
      : [...(data.hasCounts ? [confidence] : []), regDimension, alphaDimension, factors, regDimension],
    toOptions: scaleDefaults,
    ...(takesMore && { trialOptions: { factors: start } }),
    estimateWork(options, shape) {
      const { factors: count, iterations } = resolveAlsSettings(options, shape.explicit, shape);
      return { fit: estimateFit(shape, count, iterations), list: (shape.items * count) / 50e9 };
    },
  };
}

/** Users with held-out songs, evenly spaced. */
function pickUsers(test: SparseMatrix): Int32Array {
  const stride = Math.max(1, test.rows / TRIAL.users);
  const spaced = Array.from({ length: test.rows / stride }, (_, at) => Math.floor(at * stride));
  return sharedFrom(
    Int32Array,
    spaced.filter((user) => rowLength(test, user) > 0),
  );
}

/** The mean NDCG of some users' lists. It cannot use evaluate/, which depends on the models. */
async function scoreFactors(
  state: AlsState,
  { train, test, users }: { train: SparseMatrix; test: SparseMatrix; users: Int32Array },
  control: Control,
): Promise<number> {
  const { k } = TRIAL;
  const lists = sharedArray(Int32Array, k * users.length);
  const batches = splitRange(users.length, 256).map(({ start, end }) => ({
    queries: state.users,
    queryRows: users.subarray(start, end),
    targets: state.items,
    targetCount: train.columns,
    width: state.items.length / train.columns,
    norms: state.itemNorms,
    exclude: train,
    k,
    outIndices: lists.subarray(k * start, k * end),
    outScores: new Float32Array(k * (end - start)),
  }));
  await runKernel("topDotProducts", batches, control);
  return computeMean(
    Array.from(users, (user, at) => {
      const heldOut = getRow(test, user).indices;
      const places = [...Array(k).keys()].filter((place) => heldOut.includes(lists[k * at + place]));
      return ndcgAt({ places, relevant: heldOut.length }, k);
    }),
  );
}

/**
 * Searches `confidence`, `alpha` and `reg`, less those that are given. A given `alpha` or `reg` leaves the
 * rest to their defaults. Gives the best values, and the number of trials.
 */
export async function validateOptions(
  { matrix }: Feedback,
  options: AlsOptions,
  seed: number,
  control: Control,
): Promise<{ best: Params; trials: number }> {
  const whole = { users: matrix.rows, items: matrix.columns, entries: matrix.values.length, explicit: false };
  const factors = Math.min(TRIAL.maxFactors, options.factors ?? deriveFactors(whole));
  const iterations = Math.min(TRIAL.iterations, options.iterations ?? Infinity);
  const listing = (Math.min(TRIAL.users, whole.users) * whole.items * factors) / 60e9;
  const work = estimateFit(whole, factors, iterations) + listing;
  const isGiven = options.alpha !== undefined || options.reg !== undefined;
  if (isGiven || options.solver === "exact" || whole.entries < MIN_ENTRIES || MIN_TRIALS * work > MAX_WORK)
    return { best: {}, trials: 0 };

  const { train, test } = await splitPerUser(matrix, TRIAL.share, streamSeed(seed, 2), control);
  const split = { train, test, users: pickUsers(test) };
  if (split.users.length === 0) return { best: {}, trials: 0 };
  const shape = { users: train.rows, items: train.columns, entries: train.values.length, explicit: false };
  const hasWeights = options.confidence === undefined && valuesDiffer(matrix);
  const confidences = hasWeights ? [createDimension("confidence", "log", ["log", "binary"])] : [];
  const steps = coordinateAscent([...confidences, alphaDimension, regDimension], MIN_GAIN);
  const budget = new Budget(undefined, control, MAX_WORK);
  let [step, trials] = [steps.next(), 0];
  while (!step.done) {
    const trial = {
      ...options,
      ...scaleDefaults(step.value, shape, options),
      factors,
      iterations,
      loss: false,
    };
    const score = await budget.run(work, async (quiet) => {
      trials++;
      const { state } = await fitAls({ matrix: train, explicit: false }, trial, seed, quiet);
      return scoreFactors(state, split, quiet);
    });
    step = steps.next(score ?? -Infinity);
  }
  budget.report(budget.allowance);
  return { best: scaleDefaults(step.value, whole, options), trials };
}
