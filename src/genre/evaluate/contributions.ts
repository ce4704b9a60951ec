// Why a track got its genre: each feature's Shapley value, which is its fair share of the difference between this
// track's score and the mean score of a background of training rows.
import { Random } from "../../compute/random.js";
import { splitRange } from "../../compute/ranges.js";
import { type Control, silenceCallbacks } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { gather, sequence, sharedArray, sharedFrom } from "../../core/memory.js";
import { computeSum } from "../../core/sums.js";
import type { Dataset } from "../data/dataset.js";
import { preprocess } from "../data/preprocess.js";
import { sampleRows } from "../data/split.js";
import type { ShapMethod, ShapValues } from "../models/kind.js";
import { findGenreModel } from "../models/table.js";
import { toShortestDecimal } from "../models/trees/tree-set.js";
import { predictProbabilities, usedColumns } from "../predict.js";
import type { ClassifierState, Predictor } from "../state.js";

/** What each feature adds to one track's score for one genre. `base` and the contributions add up to `score`. */
export interface Contributions {
  /** `exact` and `TreeSHAP` are both exact. `sampled` is an estimate, which the seed changes a little. */
  method: "exact" | "TreeSHAP" | "sampled";
  /**
   * What the score is. The softmax of every genre's `logit` gives the probabilities. A `rebalanced probability` is
   * the one that the model would give if the classes had the shares that it was fitted on.
   */
  scale: "log odds" | "logit" | "probability" | "rebalanced probability";
  /** The mean score of training rows. */
  base: number;
  score: number;
  /** The largest in size first. A missing value is null. Features that the model does not read are left out. */
  contributions: { feature: string; value: number | null; contribution: number }[];
}

type Attribution = Pick<Contributions, "method" | "scale" | "base"> & { byFeature: Float64Array };

/** One row of raw `columns`, and the class whose score is to be explained. */
interface Subject {
  columns: Float32Array[];
  row: number;
  label: number;
}

const BACKGROUND_ROWS = 100;
const MIN_BACKGROUND_ROWS = 10;
/** Sampling predicts about this many rows, or more if two orders of the features for each background row need it. */
const SAMPLED_PREDICTIONS = 2 ** 14;
const VALUES_PER_BATCH = 2 ** 22;

function findShapMethod({ members }: Predictor): ShapMethod | undefined {
  return members.length === 1 ? findGenreModel(members[0].model, members[0].engine).shap : undefined;
}

/** The exact method compares with the training means, which the model has already. */
const needsBackground = (state: ClassifierState): boolean =>
  findShapMethod(state.perGenre?.[0] ?? state)?.method !== "exact";

/** A sample of the training rows to save with the model, if explaining it takes one. */
export function sampleBackground(
  state: ClassifierState,
  train: Dataset,
  seed: number,
): Float32Array | undefined {
  if (!needsBackground(state)) return undefined;
  const { rows } = sampleRows(train, BACKGROUND_ROWS, seed);
  return sharedFrom(
    Float32Array,
    usedColumns(state).flatMap((j) => [...gather(train.columns[j], rows)]),
  );
}

/** The background's columns, by feature. For a model that saved none, a sample of the given table stands in. */
function readBackground(state: ClassifierState, columns: Float32Array[], control: Control): Float32Array[] {
  const used = usedColumns(state);
  const { background } = state;
  if (background || !needsBackground(state)) {
    const size = (background?.length ?? 0) / used.length;
    const byFeature = columns.map((): Float32Array => new Float32Array());
    if (background) used.forEach((j, at) => (byFeature[j] = background.subarray(at * size, (at + 1) * size)));
    return byFeature;
  }
  const rows = new Random(0).shuffle(sequence(columns[used[0]].length)).subarray(0, BACKGROUND_ROWS);
  const cause =
    "This model keeps no sample of its training rows, since an earlier release or the Spark engine made it";
  if (rows.length < MIN_BACKGROUND_ROWS) {
    throw new InputError(
      `${cause}. Train it again, or give it at least ${MIN_BACKGROUND_ROWS} tracks to compare with and name one by \`id\`.`,
    );
  }
  control.onNotice?.(`${cause}. The track is compared with ${rows.length} of the given tracks instead.`);
  return columns.map((column, j) => (used.includes(j) ? gather(column, rows) : column));
}

async function attributeExactly(
  { members: [member], shares }: Predictor,
  shap: ShapMethod,
  { columns, row, label }: Subject,
  background: Float32Array[],
  control: Control,
): Promise<Attribution> {
  const { state, preparation, correction } = member;
  const own = await preprocess(preparation, columns, Int32Array.of(row), control);
  const others = sequence(background[preparation.columns[0]].length);
  const job = {
    state,
    row: Float32Array.from(own, ([value]) => value),
    background: others.length > 0 ? await preprocess(preparation, background, others, control) : [],
  };
  async function attribute(k: number): Promise<ShapValues> {
    const values = await shap.compute({ ...job, label: k }, control);
    // Correcting a probability for rebalancing only shifts its logit.
    const shift = values.isLogit ? Math.log(correction[k] || Number.EPSILON) : 0;
    return { ...values, base: values.base + shift };
  }
  const { isLogit, base, contributions } = await attribute(label);
  const rival = isLogit && shares.length === 2 ? await attribute(1 - label) : undefined;
  const byFeature = new Float64Array(columns.length);
  preparation.columns.forEach(
    (j, at) => (byFeature[j] = contributions[at] - (rival?.contributions[at] ?? 0)),
  );
  const isRebalanced = correction.some((factor) => Math.abs(factor - 1) > 1e-9);
  const probability = isRebalanced ? "rebalanced probability" : "probability";
  const scale = rival ? "log odds" : isLogit ? "logit" : probability;
  return { method: shap.method, scale, base: base - (rival?.base ?? 0), byFeature };
}

/**
 * Starts from a background row and puts in the track's values one at a time, in a random order and in its reverse.
 * Each feature is credited with the change that it makes, so the credits add up however few orders are tried.
 */
async function attributeBySampling(
  predictor: Predictor,
  { columns, row, label }: Subject,
  background: Float32Array[],
  { used, seed }: { used: number[]; seed: number },
  control: Control,
): Promise<Attribution> {
  const random = new Random(seed);
  const size = background[used[0]].length;
  const steps = used.length + 1;
  const pairs = size * Math.ceil(SAMPLED_PREDICTIONS / (2 * size * steps));
  const walks = Array.from({ length: pairs }, (_, at) => {
    const order = random.shuffle([...used]);
    return [order, order.toReversed()].map((each) => ({ other: at % size, order: each }));
  }).flat();
  const byFeature = new Float64Array(columns.length);
  let base = 0;
  for (const { start, end } of splitRange(walks.length, VALUES_PER_BATCH / steps ** 2)) {
    const batch = walks.slice(start, end);
    const rows = sequence(batch.length * steps);
    const mixed = [...columns];
    for (const j of used) mixed[j] = sharedArray(Float32Array, rows.length).fill(columns[j][row]);
    for (const [at, { other, order }] of batch.entries()) {
      order.forEach((j, step) => mixed[j].fill(background[j][other], at * steps, at * steps + step + 1));
    }
    const probabilities = await predictProbabilities(predictor, mixed, rows, silenceCallbacks(control));
    for (const [at, { order }] of batch.entries()) {
      const scoreAfter = (step: number): number =>
        probabilities[(at * steps + step) * predictor.shares.length + label];
      base += scoreAfter(0) / walks.length;
      order.forEach((j, step) => (byFeature[j] += (scoreAfter(step + 1) - scoreAfter(step)) / walks.length));
    }
    control.onProgress?.({ step: "Sampling contributions", done: end, total: walks.length });
  }
  return { method: "sampled", scale: "probability", base, byFeature };
}

export async function computeContributions(
  state: ClassifierState,
  { columns, row, label }: Subject,
  seed: number,
  control: Control,
): Promise<Contributions> {
  const used = usedColumns(state);
  const background = readBackground(state, columns, control);
  // Each genre of a multi-label model is the second class of its own predictor.
  const predictor = state.perGenre?.[label] ?? state;
  const subject = { columns, row, label: state.perGenre ? 1 : label };
  const shap = findShapMethod(predictor);
  const { byFeature, ...about } = await (shap
    ? attributeExactly(predictor, shap, subject, background, control)
    : attributeBySampling(predictor, subject, background, { used, seed }, control));
  const contributions = used.map((j) => ({
    feature: state.features[j],
    value: Number.isNaN(columns[j][row]) ? null : toShortestDecimal(columns[j][row]),
    contribution: byFeature[j],
  }));
  return {
    ...about,
    score: about.base + computeSum(byFeature),
    contributions: contributions.sort((a, b) => Math.abs(b.contribution) - Math.abs(a.contribution)),
  };
}
