// Exact EASE where there are few users. With K = (ZZᵀ + I)⁻¹, Woodbury's identity gives P = I − Zᵀ K Z,
// so B is never formed. A history z scores z − P z / diag(P); for training user u, P z is just Zᵀ K(u).
import { denseRow } from "../../../compute/dense.js";
import { kernels } from "../../../compute/kernels.js";
import { getRow, type SparseMatrix, type SparseRow, transpose } from "../../../compute/sparse.js";
import { sharedArray } from "../../../core/memory.js";
import type { Feedback, Listener, Scorer } from "../kind.js";
import { lazily } from "../lazily.js";
import { type ValueTransform, transformRow } from "../transform.js";
import { addRows, multiply, scaleColumns } from "../sparse-algebra.js";
import type { EaseInputs, Scales } from "./problem.js";

type Inverse = {
  /** The lower triangle of K, row after row. */
  triangle: Float32Array;
  /** diag(P) */
  diagonal: Float32Array;
};

/** `values` are those of Z, whose entries lie where the training matrix has its own. */
export type DualState = Scales & Inverse & { form: "users"; signal: ValueTransform; values: Float32Array };

/** Half of a row lies scattered, so reading rows one by one pays only below this share of them. */
const FEW_ROWS = 0.125;

const rowStart = (row: number): number => (row * (row + 1)) / 2;

/** Packs the lower triangle of −K, and finds P(j, j) = 1 − zⱼᵀ K zⱼ. */
export function packInverse({
  matrix,
  byItem,
}: Pick<EaseInputs, "byItem"> & { matrix: Float32Array }): Inverse {
  const { rows: items, columns: users, offsets, indices, values } = byItem;
  const triangle = sharedArray(Float32Array, rowStart(users));
  for (let row = 0, place = 0; row < users; row++) {
    for (let column = 0; column <= row; column++) triangle[place++] = -matrix[row * users + column];
  }
  const diagonal = sharedArray(Float32Array, items);
  for (let item = 0; item < items; item++) {
    let [explained, square] = [0, 0];
    for (let a = offsets[item]; a < offsets[item + 1]; a++) {
      const row = rowStart(indices[a]);
      let dot = (values[a] * triangle[row + indices[a]]) / 2;
      for (let b = offsets[item]; b < a; b++) dot += values[b] * triangle[row + indices[b]];
      explained += 2 * values[a] * dot;
      square += values[a] ** 2;
    }
    // The bound is exact for a song like no other, and keeps rounding from reaching zero.
    diagonal[item] = Math.max(1 - explained, 1 / (1 + square));
  }
  return { triangle, diagonal };
}

/** out = K(user) */
function readRow(triangle: Float32Array, user: number, out: Float32Array): void {
  out.set(triangle.subarray(rowStart(user), rowStart(user + 1)));
  for (let row = user + 1; row < out.length; row++) out[row] = triangle[rowStart(row) + user];
}

/** K · vector, by adding up the rows that it picks. */
function multiplyByRows(triangle: Float32Array, vector: Float32Array): Float32Array {
  const [result, row] = [new Float32Array(vector.length), new Float32Array(vector.length)];
  for (let user = 0; user < vector.length; user++) {
    if (vector[user] === 0) continue;
    readRow(triangle, user, row);
    for (let at = 0; at < row.length; at++) result[at] += vector[user] * row[at];
  }
  return result;
}

/** K · vector, in one pass over the triangle. */
function multiplyByTriangle(triangle: Float32Array, vector: Float32Array): Float32Array {
  const result = new Float64Array(vector.length);
  for (let row = 0, place = 0; row < vector.length; row++) {
    const weight = vector[row];
    let dot = 0;
    for (let column = 0; column < row; column++, place++) {
      dot += triangle[place] * vector[column];
      result[column] += triangle[place] * weight;
    }
    result[row] = dot + triangle[place++] * weight;
  }
  return new Float32Array(result);
}

export function createDualScorer(state: DualState, { matrix }: Feedback): Scorer {
  const { signal, triangle, diagonal, inputScales, outputScales } = state;
  const byUser: SparseMatrix = { ...matrix, values: state.values };
  const byItem = lazily(() => transpose(byUser));
  const columnScales = lazily(() => outputScales.map((scale, item) => -scale / diagonal[item]));

  function scaleHistory(history: SparseRow): SparseRow {
    const row = transformRow(signal, history);
    scaleColumns(row, inputScales);
    return row;
  }

  /** K Z row */
  function weighUsers(row: SparseRow): Float32Array {
    const overlaps = new Float32Array(matrix.rows);
    addRows(row, byItem(), overlaps);
    const met = overlaps.reduce((count, overlap) => count + Number(overlap !== 0), 0);
    return (met < FEW_ROWS * matrix.rows ? multiplyByRows : multiplyByTriangle)(triangle, overlaps);
  }

  const weighUsersForSong = (item: number): Float32Array =>
    weighUsers({ indices: Int32Array.of(item), values: Float32Array.of(1) });

  function scoreBatch(listeners: readonly Listener[], out: Float32Array): void {
    const rows = listeners.map(({ history }) => scaleHistory(history));
    const weights = new Float32Array(listeners.length * matrix.rows);
    for (const [at, { user }] of listeners.entries()) {
      const own = denseRow(weights, matrix.rows, at);
      if (user === undefined) own.set(weighUsers(rows[at]).map((weight) => -weight));
      else readRow(triangle, user, own);
    }
    const scales = columnScales();
    kernels().mixSparseRows({ matrix: byUser, weights, count: listeners.length, scales, out });
    for (const [at, { indices, values }] of rows.entries()) {
      const [scores, isNew] = [denseRow(out, matrix.columns, at), Number(listeners[at].user === undefined)];
      indices.forEach(
        (item, heard) => (scores[item] += values[heard] * (isNew - diagonal[item]) * scales[item]),
      );
    }
  }

  return {
    scoreItems: (listener, out) => scoreBatch([listener], out),
    scoreBatch,
    scoreUsers(item, out) {
      out.set(weighUsersForSong(item).map((weight) => (-weight * outputScales[item]) / diagonal[item]));
      const listeners = getRow(byItem(), item);
      for (const [at, user] of listeners.indices.entries())
        out[user] += listeners.values[at] * outputScales[item];
    },
    explain({ history }, item) {
      const links = new Float32Array(matrix.columns);
      multiply(byItem(), weighUsersForSong(item), links);
      links[item] = 0;
      const { indices, values } = scaleHistory(history);
      return values.map((value, at) => (value * links[indices[at]] * outputScales[item]) / diagonal[item]);
    },
  };
}

export const packTask = { module: import.meta.url, run: packInverse };
