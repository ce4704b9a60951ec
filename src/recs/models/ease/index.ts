// EASE (Steck, "Embarrassingly Shallow Autoencoders for Sparse Data", 2019), in the form that suits the data's shape.
import { z } from "zod";
import { transpose } from "../../../compute/sparse.js";
import { runTask } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { requireMemory, sequence, sharedArray, sharedFrom } from "../../../core/memory.js";
import { OptionError } from "../../../core/errors.js";
import { createDimension } from "../../../tuning/coordinate-ascent.js";
import { WORK_RATES } from "../../../tuning/work-rates.js";
import { defineModel, type Feedback, type Scorer } from "../kind.js";
import { PLAIN_COSINE, createSimilarityQueries } from "../neighbours/similarity.js";
import { type WeightTable, createWeightTableScorer } from "../neighbours/weight-table.js";
import { type DataProfile, valuesDiffer } from "../profile.js";
import { scaleColumns } from "../sparse-algebra.js";
import {
  computeNoveltyScales,
  countPowerOption,
  noveltyOption,
  searchCountPower,
  searchNovelty,
} from "../transform.js";
import { fitSparseWeights } from "./approximate.js";
import { type PrimalState, createPrimalScorer, weightsTask } from "./primal.js";
import { type DualState, createDualScorer, packTask } from "./dual.js";
import { fillBlocks, type Vectors } from "./gram-blocks.js";
import { invertInParallel } from "./invert.js";
import { type EaseInputs, problemTask } from "./problem.js";

const EXACT_LIMIT = 10_000;
const TRIAL_BLOCK_SIZE = 256;

/** Favouring rarer songs raised the validation score on play counts, and lowered it on data without counts. */
const chooseNovelty = (hasCounts: boolean): number => (hasCounts ? 0.15 : 0);

const options = z.object({
  reg: z.number().min(0).max(1e12).default(40).describe("penalty on every song's squared weights"),
  popularityReg: z
    .number()
    .min(0)
    .max(1e6)
    .default(1)
    .describe("more penalty for each listener that a song has"),
  novelty: noveltyOption
    .optional()
    .describe(`${noveltyOption.description} (default: 0.15; without counts, 0)`),
  countPower: countPowerOption,
  exactLimit: z
    .int()
    .min(0)
    .max(46_000)
    .default(EXACT_LIMIT)
    .meta({ solver: true })
    .describe("solve exactly if there are at most this many users, or songs; otherwise approximate"),
  blockSize: z
    .int()
    .min(2)
    .max(16_384)
    .default(512)
    .meta({ solver: true })
    .describe("when approximating, how many songs each is regressed on"),
});

type EaseSettings = z.output<typeof options>;

export type EaseState = PrimalState | DualState | (WeightTable & { form: "sparse" });

function rejectRatings(settings: EaseSettings, explicit: boolean): EaseSettings {
  if (explicit) {
    throw new OptionError(
      "explicit",
      "does not suit the ease model, which ranks songs and predicts no ratings. " +
        "Leave it out to treat every rated song as played, or choose als, item-knn or user-knn.",
    );
  }
  return settings;
}

/** Minus the inverse of I plus the vectors' inner products, as the lower triangle of a square. */
async function invertGram(source: Vectors, control: Control): Promise<Float32Array> {
  const size = source.vectors.rows;
  requireMemory(6 * size ** 2, "Exact EASE", "Lower `exactLimit`, so that it is approximated.");
  const matrix = sharedArray(Float32Array, size ** 2);
  await fillBlocks(source, [{ members: sequence(size), matrix }], control);
  await invertInParallel(matrix, size, control);
  return matrix;
}

async function fitDenseWeights(
  { byUser, byItem, ...scales }: EaseInputs,
  control: Control,
): Promise<Float32Array> {
  const matrix = await invertGram({ vectors: byItem, coordinates: byUser }, control);
  await runTask(weightsTask, { matrix, ...scales }, control);
  return matrix;
}

/** The model as song-to-song weights, sparse or dense; undefined if dense ones would exceed `mostBytes`. */
async function computeItemWeights(
  state: EaseState,
  { matrix }: Feedback,
  mostBytes: number,
  control: Control,
): Promise<Exclude<EaseState, DualState> | undefined> {
  if (state.form === "sparse") return state;
  if (4 * matrix.columns ** 2 > mostBytes) return undefined;
  if (state.form === "items") return state;
  const { signal, values, inputScales, outputScales } = state;
  const byUser = { ...matrix, values };
  const dense = await fitDenseWeights(
    { byUser, byItem: transpose(byUser), inputScales, outputScales },
    control,
  );
  return { form: "items", signal, dense };
}

async function fitEase(
  { matrix: plays }: Feedback,
  settings: Required<EaseSettings>,
  control: Control,
): Promise<EaseState> {
  const problem = await runTask(problemTask, { matrix: plays, penalties: settings }, control);
  const { byUser, byItem, ...scales } = problem;
  const signal = { countPower: settings.countPower };
  if (Math.min(plays.rows, plays.columns) > settings.exactLimit) {
    return {
      form: "sparse",
      signal,
      weights: await fitSparseWeights(problem, settings.blockSize, control),
    };
  }
  if (plays.columns <= plays.rows)
    return { form: "items", signal, dense: await fitDenseWeights(problem, control) };
  const matrix = await invertGram({ vectors: byUser, coordinates: byItem }, control);
  const inverse = await runTask(packTask, { matrix, byItem }, control);
  return { form: "users", signal, values: byUser.values, ...scales, ...inverse };
}

/** Novelty only scales each song's score, so it can change without solving anything again. */
export function scaleScores({ state, scales }: { state: EaseState; scales: Float32Array }): EaseState {
  if (state.form === "sparse") {
    const weights = { ...state.weights, values: sharedFrom(Float32Array, state.weights.values) };
    scaleColumns(weights, scales);
    return { ...state, weights };
  }
  const scaled = sharedFrom(Float32Array, state.form === "items" ? state.dense : state.outputScales);
  for (let start = 0; start < scaled.length; start += scales.length) {
    for (let item = 0; item < scales.length; item++) scaled[start + item] *= scales[item];
  }
  return state.form === "items" ? { ...state, dense: scaled } : { ...state, outputScales: scaled };
}

function changeNovelty(
  state: EaseState,
  { matrix }: Feedback,
  change: number,
  control: Control,
): Promise<EaseState> {
  const scales = computeNoveltyScales(matrix, change);
  return runTask({ module: import.meta.url, run: scaleScores }, { state, scales }, control);
}

function estimateWork(
  { exactLimit, blockSize }: EaseSettings,
  data: DataProfile,
): { fit: number; list: number } {
  const { users, items, entries, itemPairs, userPairs } = data;
  const [side, history] = [Math.min(users, items), entries / users];
  if (side > exactLimit) {
    const fit =
      WORK_RATES.easeBlockMeeting * itemPairs +
      WORK_RATES.easeBlockWeight * items * blockSize +
      WORK_RATES.easeBlockInverse * items * blockSize ** 2;
    return { fit, list: WORK_RATES.listSong * items + WORK_RATES.listSparseWeight * history * blockSize };
  }
  const inverse = WORK_RATES.easeInverse * side ** 3 + WORK_RATES.easeCell * side ** 2;
  return items <= users
    ? {
        fit: inverse + WORK_RATES.easeSongMeeting * itemPairs,
        list: WORK_RATES.listDenseWeight * history * items,
      }
    : {
        fit: inverse + WORK_RATES.easeUserMeeting * userPairs,
        list: WORK_RATES.easeListEntry * entries + WORK_RATES.easeListSong * items,
      };
}

function createWeightScorer(state: EaseState, feedback: Feedback): Scorer {
  if (state.form === "sparse") return createWeightTableScorer(state, feedback);
  return state.form === "items" ? createPrimalScorer(state, feedback) : createDualScorer(state, feedback);
}

export const ease = defineModel({
  name: "ease",
  options,
  settings: rejectRatings,
  async fit(feedback, settings, _seed, control) {
    const { novelty = chooseNovelty(valuesDiffer(feedback.matrix)) } = rejectRatings(
      settings,
      feedback.explicit,
    );
    const state = await fitEase(feedback, { ...settings, novelty }, control);
    const chosen = settings.novelty === undefined && { chosenOptions: { novelty } };
    return { state, details: { exact: state.form !== "sparse", ...chosen } };
  },
  scorer: (state: EaseState, feedback) => ({
    ...createWeightScorer(state, feedback),
    ...createSimilarityQueries(state.signal, feedback.matrix, PLAIN_COSINE),
  }),
  grid: () => ({ reg: [15, 40, 120], novelty: [0, 0.15, 0.3] }),
  searchSpace({ explicit, hasCounts, users, items }) {
    if (explicit) return undefined;
    const dimensions = [
      searchNovelty(chooseNovelty(hasCounts)),
      ...searchCountPower(hasCounts),
      createDimension("reg", 40, [1, 5, 15, 40, 120, 400, 1200]),
      createDimension("popularityReg", 1, [0, 0.3, 1, 3, 10]),
      searchNovelty(chooseNovelty(hasCounts)),
    ];
    const trialOptions = Math.min(users, items) > EXACT_LIMIT ? { blockSize: TRIAL_BLOCK_SIZE } : undefined;
    return { dimensions, trialOptions, estimateWork, changeNovelty };
  },
  exportForm: "item-weights",
  toExportForm: computeItemWeights,
});
