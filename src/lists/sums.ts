// The best targets by a sum of two scores, a dot product and a rest, by the threshold algorithm (Fagin, Lotem and Naor,
// 2001). A target that is in neither term's top list scores at most the sum of those lists' last scores. Where the k-th
// best of the listed targets beats that bound, the answer is exact.
import { kernels } from "../compute/kernels.js";
import { selectTopK } from "../compute/top-k.js";
import type { ScoreTerms } from "./queries.js";

/** How many times longer than the wanted list each term's own list is. The rest's is lengthened if that is too short. */
export const DOT_DEPTH = 2;
const REST_DEPTHS = [4, 32];

type Scored = { positions: Int32Array; scores: Float32Array };

/** A tie goes to the lower position. */
function rankListed(sums: Map<number, number>, k: number): Scored {
  const listed = Int32Array.from(sums.keys()).sort();
  const scores = new Float32Array(listed.length).map((_, at) => Number(sums.get(listed[at])));
  const places = selectTopK(scores, k);
  return {
    positions: places.map((at) => listed[at]),
    scores: new Float32Array(places.length).map((_, at) => scores[places[at]]),
  };
}

/**
 * `bestDots` is the query's top `DOT_DEPTH * k` by the dot product alone, and `rest` has −∞ for the targets that it may not get.
 * Undefined if the bound cannot be beaten, so that every target must be scored.
 */
export function rankSum(
  { width, targets }: ScoreTerms["factors"],
  { row, bestDots, rest }: { row: Float32Array; bestDots: Scored; rest: Float32Array },
  k: number,
): Scored | undefined {
  const sums = new Map(
    Array.from(bestDots.positions, (target, at) => [target, Math.fround(bestDots.scores[at] + rest[target])]),
  );
  const lastDot = Number(bestDots.scores.at(-1));
  let best = rankListed(sums, k);
  // A short list holds every target that the query may get.
  if (sums.size < DOT_DEPTH * k) return best;
  const canEnter = (target: number): boolean => Math.fround(lastDot + rest[target]) >= best.scores[k - 1];
  for (const depth of REST_DEPTHS) {
    const bestRests = selectTopK(rest, depth * k);
    const rivals = bestRests.filter((target) => canEnter(target) && !sums.has(target));
    if (rivals.length > 0) {
      const dots = new Float32Array(rivals.length);
      kernels().dotProducts({
        queries: targets,
        queryRows: rivals,
        targets: row,
        targetCount: 1,
        width,
        out: dots,
      });
      rivals.forEach((target, at) => sums.set(target, dots[at] + rest[target]));
      best = rankListed(sums, k);
    }
    if (bestRests.length < depth * k || !canEnter(bestRests[bestRests.length - 1])) return best;
  }
  return undefined;
}
