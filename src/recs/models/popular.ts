// The baseline that every other model has to beat.
import { z } from "zod";
import type { SparseMatrix } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import { sharedArray, sharedFrom } from "../../core/memory.js";
import { MAX_VALUE } from "../data/matrix.js";
import { createDimension } from "../../tuning/coordinate-ascent.js";
import type { Grid } from "../../tuning/grid.js";
import { WORK_RATES } from "../../tuning/work-rates.js";
import {
  type BiasModel,
  clipToScale,
  DEFAULT_DAMPING,
  fitBiases,
  predictUserMean,
  predictUserMeans,
} from "./biases.js";
import { defineModel, type Feedback, type Scorer } from "./kind.js";

const options = z.object({
  damping: z
    .number()
    .min(0)
    .max(1e9)
    .default(DEFAULT_DAMPING)
    .describe("with ratings, how many average ones are added to each song's and user's own"),
  countPower: z
    .number()
    .min(0)
    .max(3)
    .default(0)
    .describe("how much play counts matter: 0 ranks songs by their listeners, 1 by their plays"),
});

const DAMPINGS = [1, 3, 5, 10, 25];

type RatingState = { baseline: BiasModel; levels: Float32Array };
export type PopularState = { listeners: Float32Array; countPower?: number } | RatingState;

/** How many users have played each song. */
export function countListeners({ columns, indices, values }: SparseMatrix): Float32Array {
  const listeners = sharedArray(Float32Array, columns);
  for (let at = 0; at < indices.length; at++) if (values[at] > 0) listeners[indices[at]]++;
  return listeners;
}

function sumPlays({ columns, indices, values }: SparseMatrix, power: number): Float32Array {
  const sums = new Float64Array(columns);
  for (let at = 0; at < indices.length; at++) if (values[at] > 0) sums[indices[at]] += values[at] ** power;
  return sharedFrom(
    Float32Array,
    sums.map((sum) => Math.min(sum, MAX_VALUE)),
  );
}

export function fitPopular({
  matrix,
  explicit,
  damping,
  countPower,
}: Feedback & z.output<typeof options>): PopularState {
  if (!explicit)
    return {
      listeners: countPower === 0 ? countListeners(matrix) : sumPlays(matrix, countPower),
      countPower,
    };
  const baseline = fitBiases(matrix, damping);
  return { baseline, levels: predictUserMeans(baseline, matrix) };
}

export function createPopularScorer(listeners: Float32Array): Scorer {
  return {
    scoreItems: (_listener, out) => out.set(listeners),
    scoreUsers: (item, out) => void out.fill(listeners[item]),
  };
}

function createBiasScorer({ baseline, levels }: RatingState): Scorer {
  const { itemBiases } = baseline;
  return {
    scoreItems({ user, history }, out) {
      const level = user === undefined ? Math.fround(predictUserMean(baseline, history)) : levels[user];
      for (let item = 0; item < out.length; item++) out[item] = level + itemBiases[item];
    },
    scoreUsers(item, out) {
      for (let user = 0; user < out.length; user++) out[user] = levels[user] + itemBiases[item];
    },
    toRating: (score) => clipToScale(baseline, score),
  };
}

export const popular = defineModel({
  name: "popular",
  options,
  async fit(feedback, settings, _seed, control) {
    const task = { module: import.meta.url, run: fitPopular };
    return { state: await runTask(task, { ...feedback, ...settings }, control) };
  },
  update(state: PopularState, feedback, _change, control) {
    const damping = "baseline" in state ? state.baseline.damping : DEFAULT_DAMPING;
    const countPower = ("listeners" in state && state.countPower) || 0;
    return runTask(
      { module: import.meta.url, run: fitPopular },
      { ...feedback, damping, countPower },
      control,
    );
  },
  scorer: (state: PopularState) =>
    "baseline" in state ? createBiasScorer(state) : createPopularScorer(state.listeners),
  grid: (explicit): Grid => (explicit ? { damping: DAMPINGS } : {}),
  searchSpace: ({ explicit }) => ({
    dimensions: explicit ? [createDimension("damping", DEFAULT_DAMPING, DAMPINGS)] : [],
    estimateWork: (_settings, { entries, items }) => ({
      fit: WORK_RATES.popularEntry * entries,
      list: WORK_RATES.listSong * items,
    }),
  }),
  exportForm: "popularity",
});
