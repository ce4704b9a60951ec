import { denseRow, computeRowNorms } from "../../../compute/dense.js";
import { kernels } from "../../../compute/kernels.js";
import type { Listener, Scorer } from "../kind.js";
import { computeContributions, foldIn, recoverObjective } from "./fold-in.js";
import { type AlsState, computeLayout } from "./state.js";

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

/** Trained factors never change, so their lengths are worked out once. */
const normsByMatrix = new WeakMap<Float32Array, Float32Array>();

/** The cosine of one row with every row, over the latent factors alone. */
export function computeCosines(
  row: Float32Array,
  factors: Float32Array,
  rank: number,
  out: Float32Array,
): void {
  const query = Float32Array.from(row).fill(0, rank);
  const [length] = computeRowNorms(query, row.length);
  scoreAll(query, factors, out);
  const norms = normsByMatrix.get(factors) ?? computeRowNorms(factors, row.length, rank);
  normsByMatrix.set(factors, norms);
  for (let at = 0; at < norms.length; at++) {
    const lengths = norms[at] * length;
    out[at] = lengths > 0 ? Math.max(-1, Math.min(1, out[at] / lengths)) : 0;
  }
}

export function createAlsScorer(state: AlsState): Scorer {
  const { users, items, itemNorms, scale, weighting } = state;
  const { hasBiases } = recoverObjective(state);
  const rank = state.settings.factors;
  const { width } = computeLayout(rank, hasBiases);
  const embed = ({ user, history }: Listener): Float32Array =>
    user === undefined ? foldIn(state, history) : denseRow(users, width, user);
  const toRating = (score: number): number =>
    hasBiases && scale ? Math.max(scale.least, Math.min(scale.most, scale.mean + score)) : score;
  const explain = ({ history }: Listener, row: Float32Array): Float32Array =>
    computeContributions(state, history, row);
  return {
    factors: { width, rank, users, items, itemNorms, embed, explain },
    scoreItems: (listener, out) => scoreAll(embed(listener), items, out),
    scoreBatch(listeners, out) {
      const queries = new Float32Array(listeners.length * width);
      listeners.forEach((listener, at) => queries.set(embed(listener), at * width));
      const queryRows = Int32Array.from(listeners.keys());
      kernels().dotProducts({
        queries,
        queryRows,
        targets: items,
        targetCount: itemNorms.length,
        width,
        out,
      });
    },
    scoreUsers: (item, out) => scoreAll(denseRow(items, width, item), users, out),
    similarItems: (item, out) => computeCosines(denseRow(items, width, item), items, rank, out),
    similarUsers: (listener, out) => computeCosines(embed(listener), users, rank, out),
    explain: (listener, item) => explain(listener, denseRow(items, width, item)),
    ...(!weighting && { toRating }),
  };
}
