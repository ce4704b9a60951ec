// Updating song-to-song weights. They are built from the songs' inner products, XᵀWX, so new entries N change them
// by way of Δ = NᵀW(X − N) + XᵀWN, which costs a small share of the whole product.
import { kernels } from "../../compute/kernels.js";
import type { Range } from "../../compute/ranges.js";
import { getRow, type SparseMatrix, transpose } from "../../compute/sparse.js";
import { sharedArray, sharedFrom } from "../../core/memory.js";
import { allocateMatrix, firstRows } from "../data/select.js";
import type { DataChange, Feedback } from "./kind.js";
import type { RowBatch } from "./sparse-algebra.js";

/** Errors add up, so weights are fitted afresh once the data has grown by this share since their fit. */
const MAX_GROWTH = 0.2;

export const ROWS_PER_TASK = 1024;

/** Present on weights that have been updated: how many entries have changed since their fit. */
export type Staleness = { changedEntries?: number };

/**
 * The staleness after a change, or undefined if the weights must be fitted afresh. That includes any removal,
 * since the link between two rare songs can give their one listener away.
 */
export function ageWeights(
  { changedEntries = 0 }: Staleness,
  change: DataChange,
  { matrix }: Feedback,
): Staleness | undefined {
  const faded = (1 - (change.decay ?? 1)) * change.previous.matrix.indices.length;
  const total = changedEntries + change.added.indices.length + Math.round(faded);
  const isStale = total > MAX_GROWTH * (matrix.indices.length - total);
  return change.removesUsers || isStale ? undefined : { changedEntries: total };
}

/** The factors of Δ. `earlier` is X with 0 in place of each new entry. */
export type Delta = {
  earlier: SparseMatrix;
  added: SparseMatrix;
  addedBySong: SparseMatrix;
  bySong: SparseMatrix;
  userWeights: Float32Array;
};

/** Parts the `transformed` matrix into the entries that `previous` had and the new ones. */
export function splitDelta(
  transformed: SparseMatrix,
  { previous, added: touched }: Pick<DataChange, "previous" | "added">,
  userWeights: Float32Array,
): Delta {
  const { rows, columns, offsets, indices, values } = transformed;
  const earlier = { ...transformed, values: sharedArray(Float32Array, values.length) };
  earlier.values.set(values);
  const grown = allocateMatrix(
    touched.offsets.subarray(1).map((end, row) => end - touched.offsets[row]),
    columns,
  );
  const before = previous.matrix;
  for (let user = 0, size = 0; user < rows; grown.offsets[++user] = size) {
    if (touched.offsets[user] === touched.offsets[user + 1]) continue;
    let [old, oldEnd] = [0, 0];
    if (user < before.rows) [old, oldEnd] = [before.offsets[user], before.offsets[user + 1]];
    for (let at = offsets[user]; at < offsets[user + 1]; at++) {
      if (old < oldEnd && before.indices[old] === indices[at]) old++;
      else {
        grown.indices[size] = indices[at];
        grown.values[size++] = values[at];
        earlier.values[at] = 0;
      }
    }
  }
  const added = firstRows(grown, rows);
  return { earlier, added, addedBySong: transpose(added), bySong: transpose(transformed), userWeights };
}

/** One row of Δ at a time: `sums` holds it, and the first `count` of `songs` say where. */
export class DeltaRow {
  readonly sums: Float32Array;
  readonly songs: Int32Array;
  count = 0;
  private readonly lastRow: Int32Array;

  constructor(private readonly delta: Delta) {
    const { columns } = delta.added;
    this.sums = new Float32Array(columns);
    this.songs = new Int32Array(columns);
    this.lastRow = new Int32Array(columns).fill(-1);
  }

  compute(song: number): void {
    for (let at = 0; at < this.count; at++) this.sums[this.songs[at]] = 0;
    this.count = 0;
    this.lastRow[song] = song;
    this.addProduct(song, this.delta.addedBySong, this.delta.earlier);
    this.addProduct(song, this.delta.bySong, this.delta.added);
    this.sums[song] = 0;
  }

  private addProduct(song: number, left: SparseMatrix, { offsets, indices, values }: SparseMatrix): void {
    const { sums, songs, lastRow } = this;
    for (let from = left.offsets[song]; from < left.offsets[song + 1]; from++) {
      const user = left.indices[from];
      const weight = left.values[from] * this.delta.userWeights[user];
      for (let at = offsets[user], end = offsets[user + 1]; at < end; at++) {
        const other = indices[at];
        sums[other] += weight * values[at];
        if (lastRow[other] === song) continue;
        lastRow[other] = song;
        songs[this.count++] = other;
      }
    }
  }
}

/** Gives the new weight of a link from the old one, which is 0 for a new link, and its entry of Δ. */
export type Reweigh = (from: number, to: number, weight: number, delta: number) => number;

/**
 * Some rows of a sparse table, brought up to date. A row of `capacity` links or more takes only new links that beat
 * its weakest, and none takes more than `capacity`.
 */
export function updateRows(
  { weights, delta, start, end }: { weights: SparseMatrix; delta: Delta } & Range,
  capacity: number,
  reweigh: Reweigh,
): RowBatch {
  const row = new DeltaRow(delta);
  const { sums, songs } = row;
  const [fresh, scores, best] = [
    new Int32Array(sums.length),
    new Float32Array(sums.length),
    new Int32Array(Math.min(capacity, sums.length)),
  ];
  const [oldStart, oldEnd] = [start, end].map((song) => weights.offsets[Math.min(song, weights.rows)]);
  const lengths = new Int32Array(end - start);
  const indices = new Int32Array(oldEnd - oldStart + lengths.length * best.length);
  const values = new Float32Array(indices.length);
  const kept = new Float32Array(sums.length);
  let size = 0;
  for (let song = start; song < end; song++) {
    row.compute(song);
    const old = song < weights.rows ? getRow(weights, song).indices : best.subarray(0, 0);
    let floor = old.length < capacity ? 0 : Infinity;
    for (let at = 0, offset = weights.offsets[song]; at < old.length; at++) {
      kept[at] = reweigh(song, old[at], weights.values[offset + at], sums[old[at]]);
      floor = Math.min(floor, Math.abs(kept[at]));
      sums[old[at]] = 0;
    }
    let count = 0;
    for (let at = 0; at < row.count; at++) {
      const other = songs[at];
      if (!(sums[other] > 0)) continue;
      scores[count] = sums[other] = reweigh(song, other, 0, sums[other]);
      if (scores[count] > floor) fresh[count++] = other;
    }
    const chosen =
      count <= best.length
        ? fresh.subarray(0, count)
        : best
            .subarray(0, kernels().largestScores({ scores: scores.subarray(0, count), out: best }))
            .map((at) => fresh[at]);
    chosen.sort();
    lengths[song - start] = old.length + chosen.length;
    for (let [a, b] = [0, 0]; a < old.length || b < chosen.length; size++) {
      const isOld = b === chosen.length || (a < old.length && old[a] < chosen[b]);
      indices[size] = isOld ? old[a] : chosen[b];
      values[size] = isOld ? kept[a++] : sums[chosen[b++]];
    }
  }
  return {
    lengths,
    indices: sharedFrom(Int32Array, indices.subarray(0, size)),
    values: sharedFrom(Float32Array, values.subarray(0, size)),
  };
}
