// Gives new songs weights without inverting anything. The weights among the other songs stay as they are.
import type { SparseMatrix } from "../../../compute/sparse.js";
import { runTask } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import type { DataChange, Feedback } from "../kind.js";
import type { WeightTable } from "../neighbours/weight-table.js";
import { computeNoveltyScales, transformMatrix } from "../transform.js";
import { ageWeights, appendDenseLinks, appendLinks, findNewNeighbours, type Staleness } from "../update.js";
import type { DualState } from "./dual.js";
import type { PrimalState } from "./primal.js";

type Weights = (PrimalState | (WeightTable & { form: "sparse" })) & Staleness;
type Options = { reg: number; popularityReg: number; novelty: number; exactLimit: number };

const LINKS_PER_SONG = 100;
/** With lengths of 0 and a shrinkage of 1, a cosine is the plain inner product. */
const INNER_PRODUCT = { similarity: "cosine", shrinkage: 1, rarity: 0 } as const;

/**
 * A new song has few listeners, so each is taken alone: with D = diag(XᵀX) + Λ standing for everyone else, the
 * Sherman–Morrison formula gives B(i, j) = Σᵤ hᵤ xᵤᵢ xᵤⱼ / Dᵢ, where hᵤ = 1 / (1 + Σᵢ xᵤᵢ² / Dᵢ).
 */
export function linkNewSongs(job: {
  state: Weights;
  matrix: SparseMatrix;
  first: number;
  options: Options;
}): Weights {
  const { state, matrix, first, options } = job;
  const coordinates = transformMatrix(state.signal, matrix);
  const { offsets, indices, values } = coordinates;
  const diagonal = new Float64Array(matrix.columns).fill(Math.max(1, options.reg));
  for (let at = 0; at < indices.length; at++)
    diagonal[indices[at]] += (1 + options.popularityReg) * values[at] ** 2;
  const weights = new Float32Array(matrix.rows);
  for (let user = 0; user < matrix.rows; user++) {
    let leverage = 0;
    for (let at = offsets[user]; at < offsets[user + 1]; at++)
      leverage += values[at] ** 2 / diagonal[indices[at]];
    weights[user] = 1 / (1 + leverage);
  }
  const space = { coordinates, weights, norms: new Float32Array(matrix.columns), measure: INNER_PRODUCT };
  const scales = computeNoveltyScales(matrix, options.novelty);
  const links = findNewNeighbours(space, first, { neighbours: LINKS_PER_SONG, power: 1 }).map(
    (row, song) => ({
      neighbours: row.indices,
      from: row.values.map((dot, at) => (dot * scales[row.indices[at]]) / diagonal[first + song]),
      to: row.values.map((dot, at) => (dot * scales[first + song]) / diagonal[row.indices[at]]),
    }),
  );
  return state.form === "sparse"
    ? { ...state, weights: appendLinks(state.weights, links) }
    : { ...state, dense: appendDenseLinks(state.dense, first, links) };
}

/** The dual form holds the training matrix inside its inverse, so it is always fitted afresh. */
export async function updateEase(
  state: Weights | DualState,
  feedback: Feedback,
  change: DataChange,
  control: Control,
): Promise<Weights | undefined> {
  const staleness = state.form !== "users" && ageWeights(state, change, feedback);
  if (!staleness) return undefined;
  const [{ matrix }, first] = [feedback, change.previous.matrix.columns];
  if (matrix.columns === first) return { ...state, ...staleness };
  const options = change.getOptions() as Options;
  if (state.form === "items" && matrix.columns > options.exactLimit) return undefined;
  const job = { state: { ...state, ...staleness }, matrix, first, options };
  return runTask({ module: import.meta.url, run: linkNewSongs }, job, control);
}
