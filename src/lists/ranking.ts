// Each query's best targets, and its scores for all of them.
import { kernels } from "../compute/kernels.js";
import type { DotProductsInput } from "../compute/portable/dense/dot-products.js";
import { splitRange } from "../compute/ranges.js";
import { excludeTargets, type Queries, sliceQueries } from "./queries.js";
import { DOT_DEPTH, rankSum } from "./sums.js";
import { selectTopK } from "../compute/top-k.js";

/** Best first. A tie goes to the lower position. */
export type Ranked = { positions: Int32Array; scores: Float32Array };

/** `k` places for each query, end to end. Places left over hold −1. */
export type Lists = Ranked & { k: number };

export interface ListFilter {
  /** Non-zero for each target that may be chosen. */
  allowed?: Uint8Array;
  /** Targets that no query may get, rising. */
  excluded?: Int32Array;
  /** At most `most` targets of one group. Targets whose group is −1 are in none. */
  cap?: { groupOf: Int32Array; most: number };
}

/** The fused kernel keeps its list in order as it goes, which stops paying for long lists. */
const MAX_FUSED_LENGTH = 1000;
/** Where scores have additions, a longer list by dot product lowers the bound on all other targets. */
const ADDITIONS_DEPTH = 3;
/** Scores computed at a time: enough queries to reuse each target's factors, at a few megabytes. */
const BLOCK_SCORES = 2 ** 22;
const BLOCK_QUERIES = 24;

export function emptyLists(count: number, k: number): Lists {
  return { k, positions: new Int32Array(count * k).fill(-1), scores: new Float32Array(count * k) };
}

export function listAt({ k, positions, scores }: Lists, query: number): Ranked {
  const start = query * k;
  let end = start + k;
  while (end > start && positions[end - 1] < 0) end--;
  return { positions: positions.subarray(start, end), scores: scores.subarray(start, end) };
}

export function rankScores(scores: Float32Array, k: number): Ranked {
  const positions = selectTopK(scores, k);
  return { positions, scores: new Float32Array(positions.length).map((_, at) => scores[positions[at]]) };
}

export function setList(lists: Lists, query: number, { positions, scores }: Ranked): void {
  lists.positions.set(positions, query * lists.k);
  lists.scores.set(scores, query * lists.k);
}

function packQueries({ count, targetCount }: Queries, factors: Queries["factors"] & {}): DotProductsInput {
  const { width, targets } = factors;
  const queries = new Float32Array(count * width);
  for (let query = 0; query < count; query++) queries.set(factors.rowOf(query), query * width);
  return { queries, queryRows: new Int32Array(count).map((_, at) => at), targets, targetCount, width };
}

function packExclusions(queries: Queries): { offsets: Int32Array; indices: Int32Array } {
  const rows = Array.from({ length: queries.count }, (_, query) => queries.excluded(query));
  const offsets = new Int32Array(rows.length + 1);
  rows.forEach((row, query) => (offsets[query + 1] = offsets[query] + row.length));
  const indices = new Int32Array(offsets[rows.length]);
  rows.forEach((row, query) => indices.set(row, offsets[query]));
  return { offsets, indices };
}

/** Shows `visit` each query's scores, with −∞ for its excluded targets. The array is reused. */
export function visitScores(queries: Queries, visit: (query: number, scores: Float32Array) => void): void {
  const { count, targetCount } = queries;
  const fitting = Math.max(1, Math.floor(BLOCK_SCORES / targetCount));
  const size = queries.factors ? Math.min(count, BLOCK_QUERIES, fitting) : 1;
  const buffer = new Float32Array(size * targetCount);
  for (const { start, end } of splitRange(count, size)) {
    const block = sliceQueries(queries, start, end);
    const out = buffer.subarray(0, block.count * targetCount);
    if (block.factors) kernels().dotProducts({ ...packQueries(block, block.factors), out });
    else block.score(0, out);
    for (let at = 0; at < block.count; at++) {
      const scores = out.subarray(at * targetCount, (at + 1) * targetCount);
      block.factors?.additions?.addTo(at, scores);
      for (const target of block.excluded(at)) scores[target] = -Infinity;
      visit(start + at, scores);
    }
  }
}

function mask(scores: Float32Array, allowed: Uint8Array | undefined): void {
  if (allowed) for (let at = 0; at < scores.length; at++) if (allowed[at] === 0) scores[at] = -Infinity;
}

function rankUncapped(queries: Queries, length: number, allowed: Uint8Array | undefined): Lists {
  const k = Math.min(length, queries.targetCount);
  const lists = emptyLists(queries.count, k);
  if (queries.count === 0) return lists;
  if (queries.factors && k <= MAX_FUSED_LENGTH) {
    const { width, targets, norms, additions } = queries.factors;
    const packed = packQueries(queries, queries.factors);
    const exclude = packExclusions(queries);
    const byDot = additions
      ? emptyLists(queries.count, Math.min(ADDITIONS_DEPTH * k, queries.targetCount))
      : lists;
    const out = { outIndices: byDot.positions, outScores: byDot.scores };
    kernels().topDotProducts({ ...packed, k: byDot.k, exclude, allowed, norms, ...out });
    for (let query = 0; additions && query < queries.count; query++) {
      const row = packed.queries.subarray(query * width, (query + 1) * width);
      const excluded = exclude.indices.subarray(exclude.offsets[query], exclude.offsets[query + 1]);
      setList(
        lists,
        query,
        additions.rerank(query, { best: listAt(byDot, query), row, targets, excluded, allowed }, k),
      );
    }
    return lists;
  }
  const { terms } = queries.score;
  if (terms && DOT_DEPTH * k <= MAX_FUSED_LENGTH) {
    // Folding a listener in is costly, so each row is made once.
    const rows = Array.from({ length: queries.count }, (_, query) => terms.factors.rowOf(query));
    const factors = { ...terms.factors, rowOf: (query: number) => rows[query] };
    const bestDots = rankUncapped({ ...queries, factors }, DOT_DEPTH * k, allowed);
    visitScores({ ...queries, score: terms.scoreRest }, (query, rest) => {
      mask(rest, allowed);
      const ranked = rankSum(factors, { row: rows[query], bestDots: listAt(bestDots, query), rest }, k);
      setList(
        lists,
        query,
        ranked ?? listAt(rankUncapped(sliceQueries(queries, query, query + 1), k, allowed), 0),
      );
    });
    return lists;
  }
  visitScores(queries, (query, scores) => {
    mask(scores, allowed);
    setList(lists, query, rankScores(scores, k));
  });
  return lists;
}

function applyCap({ positions, scores }: Ranked, k: number, cap: ListFilter["cap"] & {}): Ranked {
  const taken = new Map<number, number>();
  const places: number[] = [];
  for (let place = 0; place < positions.length && places.length < k; place++) {
    const group = cap.groupOf[positions[place]];
    const count = (taken.get(group) ?? 0) + 1;
    taken.set(group, count);
    if (group < 0 || count <= cap.most) places.push(place);
  }
  return {
    positions: Int32Array.from(places, (place) => positions[place]),
    scores: Float32Array.from(places, (place) => scores[place]),
  };
}

/** How many times longer a list is made when a cap may thin it. */
const OVERFETCH = 4;

/** The `k` best that a cap leaves. `rankTo` gives the best songs to any depth, and fewer only if there are no more. */
export function rankWithCap(rankTo: (depth: number) => Ranked, k: number, cap: ListFilter["cap"]): Ranked {
  if (!cap) return rankTo(k);
  for (let depth = OVERFETCH * k; ; depth *= OVERFETCH) {
    const ranked = rankTo(depth);
    const kept = applyCap(ranked, k, cap);
    if (kept.positions.length === k || ranked.positions.length < depth) return kept;
  }
}

export function rankTopK(unfiltered: Queries, k: number, { allowed, excluded, cap }: ListFilter = {}): Lists {
  const queries = excluded ? excludeTargets(unfiltered, () => excluded) : unfiltered;
  if (!cap) return rankUncapped(queries, k, allowed);
  const lists = emptyLists(queries.count, Math.min(k, queries.targetCount));
  const first = rankUncapped(queries, OVERFETCH * k, allowed);
  for (let query = 0; query < queries.count; query++) {
    const rankTo = (depth: number): Ranked =>
      depth === OVERFETCH * k
        ? listAt(first, query)
        : listAt(rankUncapped(sliceQueries(queries, query, query + 1), depth, allowed), 0);
    setList(lists, query, rankWithCap(rankTo, k, cap));
  }
  return lists;
}

/** Whether a filter lets one target through, leaving its cap aside. */
export function passesFilter({ allowed, excluded }: ListFilter, target: number): boolean {
  if (allowed?.[target] === 0) return false;
  if (!excluded) return true;
  let low = 0;
  for (let high = excluded.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (excluded[middle] < target) low = middle + 1;
    else high = middle;
  }
  return excluded[low] !== target;
}
