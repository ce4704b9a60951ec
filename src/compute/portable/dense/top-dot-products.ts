import { dot, type DotProductsInput } from "./dot-products.js";

export interface TopDotProductsInput extends DotProductsInput {
  k: number;
  /** The targets that each row of `queries` may not get, in rising order: a sparse matrix's pattern. */
  exclude?: { offsets: Int32Array; indices: Int32Array };
  /** Non-zero for each target that may be chosen; all may when absent. */
  allowed?: Uint8Array;
  /** Each target's length. It changes no result, but lets targets too short to win be passed over. */
  norms?: Float32Array;
  /** `k` places for each of `queryRows`, best first. Places left over get −1 and a score of 0. */
  outIndices: Int32Array;
  outScores: Float32Array;
}

/** Covers the rounding in a product of lengths. */
const BOUND_SLACK = 1.001;

/** Each query's `k` targets of highest dot product. A tie goes to the lower position. */
export function topDotProducts(input: TopDotProductsInput): void {
  const { queries, queryRows, targets, targetCount, width, k, exclude, allowed, norms } = input;
  for (const [query, row] of queryRows.entries()) {
    const indices = input.outIndices.subarray(query * k, (query + 1) * k).fill(-1);
    const scores = input.outScores.subarray(query * k, (query + 1) * k).fill(0);
    const excluded = exclude?.indices.subarray(exclude.offsets[row], exclude.offsets[row + 1]) ?? [];
    const reach = BOUND_SLACK * Math.sqrt(dot(queries, row * width, queries, row * width, width));
    let nextExcluded = 0;
    let size = 0;
    for (let target = 0; target < targetCount; target++) {
      if (nextExcluded < excluded.length && excluded[nextExcluded] === target) {
        nextExcluded++;
        continue;
      }
      const toBeat = size === k ? scores[k - 1] : -Infinity;
      // x·y ≤ |x| |y|
      if (allowed?.[target] === 0 || (norms && reach * norms[target] <= toBeat)) continue;
      const score = Math.fround(dot(queries, row * width, targets, target * width, width));
      if (!(score > toBeat)) continue;
      let place = size < k ? size++ : k - 1;
      for (; place > 0 && scores[place - 1] < score; place--) {
        scores[place] = scores[place - 1];
        indices[place] = indices[place - 1];
      }
      scores[place] = score;
      indices[place] = target;
    }
  }
}
