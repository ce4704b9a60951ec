// Dense blocks of I + ZᵀZ. A row of ZᵀZ is worked out once, however many blocks take entries from it.
import { type Range, splitRange } from "../../../compute/ranges.js";
import { countsToOffsets, type SparseMatrix, transpose } from "../../../compute/sparse.js";
import { runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";

/** The vectors whose inner products are wanted, as rows, and the transpose of that. */
export type Vectors = { vectors: SparseMatrix; coordinates: SparseMatrix };

/** The rows and columns `members`, rising, of the whole. The lower triangle of `matrix` is overwritten. */
export type GramBlock = { members: Int32Array; matrix: Float32Array };

/** `places` has a row for each vector: the blocks that it is in, and its position in each. */
type GramBlocksJob = Vectors & Range & { blocks: GramBlock[]; places: SparseMatrix };

/** Adds one vector's inner product with each up to itself. */
function addDots({ vectors, coordinates }: Vectors, vector: number, dots: Float32Array): void {
  const { offsets, indices, values } = coordinates;
  for (let from = vectors.offsets[vector]; from < vectors.offsets[vector + 1]; from++) {
    const weight = vectors.values[from];
    // The vector itself is in this row, which ends the loop.
    for (let at = offsets[vectors.indices[from]], other = -1; other !== vector; at++) {
      other = indices[at];
      dots[other] += weight * values[at];
    }
  }
}

export function fillRows(job: GramBlocksJob): void {
  const { blocks, places } = job;
  const dots = new Float32Array(job.vectors.rows);
  for (let vector = job.start; vector < job.end; vector++) {
    const [first, last] = [places.offsets[vector], places.offsets[vector + 1]];
    if (first === last) continue;
    dots.fill(0, 0, vector)[vector] = 1;
    addDots(job, vector, dots);
    for (let at = first; at < last; at++) {
      const { members, matrix } = blocks[places.indices[at]];
      const row = places.values[at] | 0;
      for (let column = 0, place = row * members.length; column <= row; column++) {
        matrix[place + column] = dots[members[column]];
      }
    }
  }
}

function locateMembers(blocks: GramBlock[], columns: number): SparseMatrix {
  const offsets = countsToOffsets(Int32Array.from(blocks, ({ members }) => members.length));
  const indices = sharedArray(Int32Array, offsets[blocks.length]);
  const values = sharedArray(Float32Array, indices.length);
  for (const [block, { members }] of blocks.entries()) {
    indices.set(members, offsets[block]);
    for (let at = 0; at < members.length; at++) values[offsets[block] + at] = at;
  }
  return transpose({ rows: blocks.length, columns, offsets, indices, values });
}

export async function fillBlocks(source: Vectors, blocks: GramBlock[], control: Control): Promise<void> {
  const { rows } = source.vectors;
  const places = locateMembers(blocks, rows);
  const jobs = splitRange(rows, Math.max(512, rows / 64)).map((range) => ({
    ...source,
    ...range,
    blocks,
    places,
  }));
  await runTasks({ module: import.meta.url, run: fillRows }, jobs, control);
}
