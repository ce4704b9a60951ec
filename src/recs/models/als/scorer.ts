import { denseRow, rowNorms } from "../../../compute/dense.js";
import { kernels } from "../../../compute/kernels.js";
import type { Listener, Scorer } from "../kind.js";
import { contributions, foldIn, formulaOfState } from "./fold-in.js";
import { type AlsState, layoutOf } from "./state.js";

const ONLY_ROW = Int32Array.of(0);

function scoreAll(query: Float32Array, targets: Float32Array, out: Float32Array): void {
  const width = query.length;
  kernels().dotProducts({
    queries: query,
    queryRows: ONLY_ROW,
    targets,
    targetCount: targets.length / width,
    width,
    out,
  });
}

/** The cosine of one row with every row, over the latent factors alone. */
export function cosines(row: Float32Array, factors: Float32Array, rank: number, out: Float32Array): void {
  const query = Float32Array.from(row).fill(0, rank);
  const [length] = rowNorms(query, row.length);
  scoreAll(query, factors, out);
  const norms = rowNorms(factors, row.length, rank);
  for (let at = 0; at < norms.length; at++) {
    const lengths = norms[at] * length;
    out[at] = lengths > 0 ? Math.max(-1, Math.min(1, out[at] / lengths)) : 0;
  }
}

export function alsScorer(state: AlsState): Scorer {
  const { users, items, itemNorms, scale, weighting } = state;
  const { hasBiases } = formulaOfState(state);
  const rank = state.settings.factors;
  const { width } = layoutOf(rank, hasBiases);
  const rowOf = ({ user, history }: Listener): Float32Array =>
    user === undefined ? foldIn(state, history) : denseRow(users, width, user);
  const ratingOf = (score: number): number =>
    hasBiases && scale ? Math.max(scale.least, Math.min(scale.most, scale.mean + score)) : score;
  return {
    factors: { width, rank, users, items, itemNorms, rowOf },
    scoreItems: (listener, out) => scoreAll(rowOf(listener), items, out),
    scoreUsers: (item, out) => scoreAll(denseRow(items, width, item), users, out),
    similarItems: (item, out) => cosines(denseRow(items, width, item), items, rank, out),
    similarUsers: (listener, out) => cosines(rowOf(listener), users, rank, out),
    explain: ({ history }, item) => contributions(state, history, denseRow(items, width, item)),
    ...(!weighting && { ratingOf }),
  };
}
