// EASE where both sides are large, after Steck's "Markov Random Fields for Collaborative Filtering" (2019):
// each song is regressed exactly on a block of songs around it.
import { splitRange } from "../../../compute/ranges.js";
import { countsToOffsets, type SparseMatrix, type SparseRow, transpose } from "../../../compute/sparse.js";
import { runTask, runTasks } from "../../../compute/tasks.js";
import { type Control, silenceCallbacks } from "../../../core/control.js";
import { requireMemory, sharedArray } from "../../../core/memory.js";
import {
  findAllNeighbours,
  PLAIN_COSINE,
  type SimilaritySpace,
  buildSpace,
} from "../neighbours/similarity.js";
import { type GramBlock, fillBlocks } from "./gram-blocks.js";
import { groupingTask } from "./groups.js";
import { invertInPlace } from "./invert.js";
import type { EaseInputs, Scales } from "./problem.js";

// The blocks held at one time. More would save going over the plays so often.
const WAVE_BYTES = 2 ** 29;
// A block has room for the nearest neighbours of this many songs, even if they share none.
const LEAST_TARGETS = 8;
// Weights are of the order of 1 at most; one this small is not worth its place.
const LEAST_WEIGHT = 1e-5;

/** The same number of places for each song, and how many of them it uses. */
type WeightColumns = SparseRow & { lengths: Int32Array };

type RegressionJob = GramBlock & Scales & { targets: Int32Array; columns: WeightColumns };

export function solveBlock({
  members,
  matrix,
  targets,
  inputScales,
  outputScales,
  columns,
}: RegressionJob): void {
  const size = members.length;
  const places = columns.indices.length / columns.lengths.length;
  invertInPlace(matrix, size);
  for (const target of targets) {
    const own = members.indexOf(target);
    let place = target * places;
    for (let at = 0; at < size; at++) {
      // B(i, j) = −P(i, j) / P(j, j)
      const weight = -matrix[Math.max(at, own) * size + Math.min(at, own)] / matrix[own * size + own];
      if (at === own || Math.abs(weight) < LEAST_WEIGHT) continue;
      columns.indices[place] = members[at];
      columns.values[place++] = inputScales[members[at]] * weight * outputScales[target];
    }
    columns.lengths[target] = place - target * places;
  }
}

export function assembleWeights({ lengths, indices, values }: WeightColumns): SparseMatrix {
  const [size, places, offsets] = [lengths.length, indices.length / lengths.length, countsToOffsets(lengths)];
  for (let song = 0; song < size; song++) {
    for (const array of [indices, values])
      array.copyWithin(offsets[song], song * places, song * places + lengths[song]);
  }
  const [usedIndices, usedValues] = [indices.subarray(0, offsets[size]), values.subarray(0, offsets[size])];
  return transpose({ rows: size, columns: size, offsets, indices: usedIndices, values: usedValues });
}

/** Cosine in this space is correlation in I + ZᵀZ: how much one song alone would tell of another. */
export function buildCorrelationSpace(byUser: SparseMatrix): SimilaritySpace {
  const space = buildSpace(byUser, PLAIN_COSINE);
  space.norms.forEach((norm, song) => (space.norms[song] = Math.hypot(1, norm)));
  return space;
}

export async function fitSparseWeights(
  problem: EaseInputs,
  largestBlock: number,
  control: Control,
): Promise<SparseMatrix> {
  const { byUser, byItem, ...scales } = problem;
  const [songs, module] = [byItem.rows, import.meta.url];
  const blockSize = Math.min(songs, largestBlock);
  requireMemory(16 * songs * blockSize, "EASE's table of weights", "Lower `blockSize`.");

  const space = await runTask({ module, run: buildCorrelationSpace }, byUser, control);
  const selection = { neighbours: Math.ceil(largestBlock / LEAST_TARGETS), power: 1 };
  const nearest = await findAllNeighbours(
    { space, points: byItem, selection },
    control,
    "Grouping songs for ease",
  );
  const groups = await runTask(groupingTask, { nearest, blockSize }, control);

  const columns = {
    lengths: sharedArray(Int32Array, songs),
    indices: sharedArray(Int32Array, songs * blockSize),
    values: sharedArray(Float32Array, songs * blockSize),
  };
  const area = blockSize ** 2;
  const perWave = Math.min(groups.length, Math.ceil(WAVE_BYTES / 4 / area));
  const store = sharedArray(Float32Array, perWave * area);
  for (const { start, end } of splitRange(groups.length, perWave)) {
    const blocks = groups
      .slice(start, end)
      .map((group, at) => ({ ...group, matrix: store.subarray(at * area, (at + 1) * area) }));
    await fillBlocks({ vectors: byItem, coordinates: byUser }, blocks, silenceCallbacks(control));
    await runTasks(
      { module, run: solveBlock },
      blocks.map((block) => ({ ...block, ...scales, columns })),
      control,
    );
    control.onProgress?.({ step: "Fitting ease", done: end, total: groups.length });
  }
  return runTask({ module, run: assembleWeights }, columns, control);
}
