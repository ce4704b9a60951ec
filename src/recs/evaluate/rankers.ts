// What evaluation asks of a model, and how a fitted one and the baseline each answer.
import type { SparseMatrix } from "../../compute/sparse.js";
import { sharedArray, sharedFrom } from "../../core/memory.js";
import { computeMeanRanks } from "../../metrics/mean-ranks.js";
import type { Scorer } from "../models/kind.js";
import { countListeners } from "../models/popular.js";
import { listAt, rankTopK, visitScores } from "../../lists/ranking.js";
import { scorePairs } from "../ranking/pairs.js";
import { songQueries } from "../ranking/queries.js";
import { selectTopK } from "../../compute/top-k.js";
import type { TestCase } from "./cases.js";

/** Receives a case's list and, where they were asked for, the mean ranks of its targets among its candidates. */
type Visit = (testCase: TestCase, list: Int32Array, ranks?: Float64Array) => void;

export interface Ranker {
  rank(cases: TestCase[], request: { length: number; ranks: boolean }, visit: Visit): void;
  /** A prediction for each of the case's rated songs. */
  predict(testCase: TestCase): Float64Array;
}

export function createModelRanker(scorer: Scorer, songs: number): Ranker {
  return {
    rank(cases, { length, ranks }, visit) {
      const listeners = cases.map(({ listener }) => listener);
      const queries = {
        ...songQueries(scorer, listeners, songs),
        excluded: (at: number) => cases[at].excluded,
      };
      if (ranks) {
        return visitScores(queries, (at, scores) =>
          visit(cases[at], selectTopK(scores, length), computeMeanRanks(scores, cases[at].targets)),
        );
      }
      const lists = rankTopK(queries, length);
      cases.forEach((testCase, at) => visit(testCase, listAt(lists, at).positions));
    },
    predict: ({ listener, rated }) => scorePairs(scorer, listener, rated.indices, songs),
  };
}

/** Ranks songs by their listeners, and predicts the mean value. */
export type PopularityBaseline = { order: Int32Array; ranks: Float64Array; mean: number };

export function fitPopularityBaseline(matrix: SparseMatrix): PopularityBaseline {
  const listeners = countListeners(matrix);
  const order = sharedFrom(Int32Array, selectTopK(listeners, listeners.length));
  const ranks = sharedArray(Float64Array, order.length);
  for (let start = 0, end = 0; start < order.length; start = end) {
    while (end < order.length && listeners[order[end]] === listeners[order[start]]) end++;
    for (let at = start; at < end; at++) ranks[order[at]] = (start + end - 1) / 2;
  }
  let total = 0;
  for (let at = 0; at < matrix.values.length; at++) total += matrix.values[at];
  return { order, ranks, mean: total / matrix.values.length };
}

/** Everyone gets the same order, so a user's ranking is that order with their history removed. */
export function createBaselineRanker({ order, ranks, mean }: PopularityBaseline): Ranker {
  const isHeard = new Uint8Array(order.length);
  function listFor(history: Int32Array, length: number): Int32Array {
    const list = new Int32Array(Math.min(length, order.length - history.length));
    for (const song of history) isHeard[song] = 1;
    for (let at = 0, size = 0; size < list.length; at++) if (!isHeard[order[at]]) list[size++] = order[at];
    for (const song of history) isHeard[song] = 0;
    return list;
  }
  // Each song removed moves a target up by one place if it stood above it, and by half if they were tied.
  const rankWithout = (history: Int32Array, target: number): number =>
    history.reduce((rank, song) => rank - (1 + Math.sign(ranks[target] - ranks[song])) / 2, ranks[target]);
  return {
    rank(cases, request, visit) {
      for (const testCase of cases) {
        const history = testCase.excluded;
        const found = request.ranks
          ? Float64Array.from(testCase.targets, (target) => rankWithout(history, target))
          : undefined;
        visit(testCase, listFor(history, request.length), found);
      }
    },
    predict: ({ rated }) => new Float64Array(rated.indices.length).fill(mean),
  };
}
