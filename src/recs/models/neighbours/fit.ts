// What item-knn and user-knn have in common: their options, and the search for neighbours.
import { z } from "zod";
import { type SparseMatrix, transpose } from "../../../compute/sparse.js";
import { runTask } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { createDimension, type SearchDimension } from "../../../tuning/coordinate-ascent.js";
import type { Grid } from "../../../tuning/grid.js";
import { WORK_RATES } from "../../../tuning/work-rates.js";
import { DEFAULT_DAMPING, fitBiases } from "../biases.js";
import type { Feedback } from "../kind.js";
import {
  countPowerOption,
  noveltyOption,
  computeNoveltyScales,
  type ValueTransform,
  transformMatrix,
} from "../transform.js";
import { scaleColumns } from "../sparse-algebra.js";
import { findAllNeighbours, type SimilaritySpace, buildSpace } from "./similarity.js";

interface KnnDefaults {
  neighbours: number;
  power: number;
  shrinkage: number;
  rarity: number;
  novelty: number;
  priorWeight: number;
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the schema is its own type
export function knnOptions(defaults: KnnDefaults) {
  return z.object({
    similarity: z.enum(["cosine", "jaccard"]).default("cosine").describe("how likeness is measured"),
    neighbours: z
      .int()
      .min(1)
      .max(100_000)
      .default(defaults.neighbours)
      .describe("nearest neighbours kept for each"),
    power: z
      .number()
      .min(0)
      .max(8)
      .default(defaults.power)
      .describe("similarities are raised to this power, which favours the closest"),
    shrinkage: z
      .number()
      .min(0)
      .max(1e9)
      .default(defaults.shrinkage)
      .describe("added to a similarity's denominator, which distrusts small overlaps"),
    rarity: z
      .number()
      .min(0)
      .max(2)
      .default(defaults.rarity)
      .describe("a shared song or listener counts less, by its number of entries to this power"),
    countPower: countPowerOption,
    novelty: noveltyOption.default(defaults.novelty),
    priorWeight: z
      .number()
      .min(1e-9)
      .max(1e9)
      .default(defaults.priorWeight)
      .describe("with ratings, the weight of the damped mean beside the neighbours' similarities"),
  });
}

type KnnOptions = z.output<ReturnType<typeof knnOptions>>;

export const knnGrid = (): Grid => ({ neighbours: [50, 200], power: [1, 2], shrinkage: [0, 30] });

const SEARCHED_VALUES = {
  neighbours: [20, 50, 100, 200, 500, 1000],
  power: [0.5, 1, 1.5, 2, 3, 4],
  shrinkage: [0, 3, 10, 30, 100, 300],
  rarity: [0, 0.5, 1],
  priorWeight: [0.003, 0.01, 0.03, 0.1, 0.3, 1, 3],
};

/** Dimensions for these options, in this order, each starting at the value given. */
export function searchFrom(starts: Partial<Record<keyof typeof SEARCHED_VALUES, number>>): SearchDimension[] {
  return Object.entries(starts).map(([name, start]) =>
    createDimension(name, start, SEARCHED_VALUES[name as keyof typeof SEARCHED_VALUES]),
  );
}

/** The work of finding the neighbours of `points` that meet in `pairs` steps, in seconds of one core. */
export const estimateNeighbourSearch = (points: number, pairs: number, neighbours: number): number =>
  Math.min(pairs, points ** 2) * WORK_RATES.neighbourPair +
  pairs * WORK_RATES.neighbourMeeting +
  Math.min(pairs, points * neighbours) * WORK_RATES.neighbourKept;

type KnnJob = { of: "item" | "user"; feedback: Feedback; settings: KnnOptions };
type KnnInputs = { signal: ValueTransform; space: SimilaritySpace; points: SparseMatrix };

export function prepare({ of, feedback: { matrix, explicit }, settings }: KnnJob): KnnInputs {
  const signal: ValueTransform = { countPower: settings.countPower };
  if (explicit) signal.baseline = fitBiases(matrix, DEFAULT_DAMPING);
  const byUser = transformMatrix(signal, matrix);
  const [points, coordinates] = of === "user" ? [byUser, transpose(byUser)] : [transpose(byUser), byUser];
  return { signal, space: buildSpace(coordinates, settings), points };
}

export function applyNovelty({
  scores,
  matrix,
  novelty,
}: {
  scores: SparseMatrix;
  matrix: SparseMatrix;
  novelty: number;
}): void {
  scaleColumns(scores, computeNoveltyScales(matrix, novelty));
}

/** Whichever of `points` and `nearest` has a column for each song comes back with novelty applied. */
export async function fitNeighbours(
  job: KnnJob,
  control: Control,
): Promise<KnnInputs & { nearest: SparseMatrix }> {
  const { of, feedback, settings } = job;
  const { signal, space, points } = await runTask({ module: import.meta.url, run: prepare }, job, control);
  const nearest = await findAllNeighbours(
    { space, points, selection: settings },
    control,
    `Fitting ${of}-knn`,
  );
  if (!feedback.explicit && settings.novelty !== 0) {
    const input = {
      scores: of === "user" ? points : nearest,
      matrix: feedback.matrix,
      novelty: settings.novelty,
    };
    await runTask({ module: import.meta.url, run: applyNovelty }, input, control);
  }
  return { signal, space, points, nearest };
}
