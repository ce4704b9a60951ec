import fc from "fast-check";
import { expect, test } from "vitest";
import { computeMeanRanks } from "../../src/metrics/mean-ranks.js";
import {
  addUser,
  createRatioSums,
  estimateRatio,
  estimateDifference,
  estimateMae,
  estimateRmse,
} from "../../src/metrics/over-users.js";
import * as ranking from "../../src/metrics/ranking.js";

// Lists and held-out sets: a short list, an empty list and an empty set among them.
const users = [
  [
    [4, 9, 1, 7, 3, 8],
    [1, 3, 4, 11],
  ],
  [
    [2, 5],
    [5, 6, 7],
  ],
  [[1, 2, 3, 4, 5, 6], [6]],
  [[], [1]],
  [[1, 2], []],
].map(([list, held]) => ({
  places: list.flatMap((song, place) => (held.includes(song) ? [place] : [])),
  relevant: held.length,
}));

const meanOf = (metric, k) => users.reduce((total, hits) => total + metric(hits, k), 0) / users.length;

test.each([
  [2, 0.2, 0.116666666667, 0.2, 0.15],
  [5, 0.16, 0.216666666667, 0.206534320836, 0.146666666667],
  [10, 0.1, 0.416666666667, 0.277775758258, 0.18],
])("the metrics at %i are those of RankingMetrics in Spark 4.3.0", (k, precision, recall, ndcg, map) => {
  expect(meanOf(ranking.precisionAt, k)).toBeCloseTo(precision, 10);
  expect(meanOf(ranking.recallAt, k)).toBeCloseTo(recall, 10);
  expect(meanOf(ranking.ndcgAt, k)).toBeCloseTo(ndcg, 10);
  expect(meanOf(ranking.averagePrecisionAt, k)).toBeCloseTo(map, 10);
  expect(meanOf(ranking.averagePrecisionOverList, 500)).toBeCloseTo(0.18, 10);
});

test("MAP divides by all held-out songs, and Liang's recall by no more than k", () => {
  expect(ranking.averagePrecisionOverList(users[0], 2)).toBe(1 / 4);
  expect(ranking.cappedRecallAt(users[0], 3)).toBe(2 / 3);
});

test("ranks and AUROC with ties are those of SciPy's rankdata and scikit-learn 1.9.1", () => {
  const scores = Float32Array.of(0.9, 0.5, 0.5, 0.5, 0, -0, -1, 0.7);
  expect([...computeMeanRanks(scores, [0, 1, 2, 3, 4, 5, 6, 7])]).toEqual([0, 3, 3, 3, 5.5, 5.5, 7, 1]);
  expect(ranking.aurocFromRanks(computeMeanRanks(scores, [1, 4, 7]), 8)).toBeCloseTo(0.566666666667, 10);
});

test("a constant scorer gets chance, and one side alone gets no AUROC", () => {
  const ranks = computeMeanRanks(new Float32Array(9), [2, 3]);
  expect(ranking.toPercentile(ranks[0], 9)).toBe(0.5);
  expect(ranking.aurocFromRanks(ranks, 9)).toBe(0.5);
  expect(ranking.aurocFromRanks(Float64Array.of(0, 1), 2)).toBeNull();
});

test("mean ranks are what counting gives, for any floats", () => {
  const score = fc.oneof(
    fc.float({ noNaN: true }),
    fc.constantFrom(0, -0, 1, 1.0001, 1.001, -1, -1.001, -Infinity),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(score, fc.boolean()), { maxLength: 60, size: "max" }), (entries) => {
      const scores = Float32Array.from(entries, ([value]) => value);
      const chosen = entries.flatMap(([, isChosen], at) => (isChosen ? [at] : []));
      const count = (holds) => scores.filter(holds).length;
      const counted = chosen.map(
        (at) => count((s) => s > scores[at]) + (count((s) => s === scores[at]) - 1) / 2,
      );
      expect([...computeMeanRanks(scores, chosen)]).toEqual(counted);
    }),
    { numRuns: 300 },
  );
});

test("a mean's interval is 1.96 standard errors, and needs two users", () => {
  const tally = createRatioSums();
  expect(estimateRatio(tally)).toEqual({ value: null });
  addUser(tally, 0.4);
  expect(estimateRatio(tally)).toEqual({ value: 0.4 });
  for (const value of [0.5, 0.6]) addUser(tally, value);
  const [low, high] = estimateRatio(tally).interval;
  expect(low).toBeCloseTo(0.5 - (1.96 * 0.1) / Math.sqrt(3), 4);
  expect(high).toBeCloseTo(0.5 + (1.96 * 0.1) / Math.sqrt(3), 4);
});

test("RMSE and MAE pool rows as scikit-learn 1.9.1 does, however users share them", () => {
  const [squared, absolute] = [createRatioSums(), createRatioSums()];
  for (const errors of [[-0.5, 0.5, -2], [], [0, 0.25]]) {
    addUser(
      squared,
      errors.reduce((sum, error) => sum + error ** 2, 0),
      errors.length,
    );
    addUser(
      absolute,
      errors.reduce((sum, error) => sum + Math.abs(error), 0),
      errors.length,
    );
  }
  expect(estimateRmse(squared).value).toBeCloseTo(0.95524865872714, 12);
  expect(estimateMae(absolute).value).toBeCloseTo(0.65, 12);
  // By hand: the two users lie 3 − 0.65 · 3 = 1.05 and −1.05 from the mean, so the error is √(2 · 2 · 1.05²) / 5.
  expect(estimateMae(absolute).interval[1]).toBeCloseTo(0.65 + (1.96 * 2.1) / 5, 4);
});

const scoresOf = (x, w = x.map(() => 1)) => ({ x: Float64Array.from(x), w: Float64Array.from(w) });

test("a paired difference has the standard error of SciPy's ttest_rel, over the users that both sides scored", () => {
  const a = scoresOf([0.1, 0.5, 0.9, 0.3, 0, 0.7]);
  const b = scoresOf([0.2, 0.55, 0.95, 0.3, 0.15, 0], [1, 1, 1, 1, 1, 0]);
  const { users, difference, interval } = estimateDifference(a, b);
  expect([users, difference]).toEqual([5, expect.closeTo(0.07, 12)]);
  expect((interval[1] - interval[0]) / 2 / 1.959964).toBeCloseTo(0.0254951, 6);
  expect(estimateDifference(a, a).interval).toEqual([0, 0]);
  expect(estimateDifference(scoresOf([1]), scoresOf([3]))).toEqual({ users: 1, difference: 2 });
  expect(estimateDifference(scoresOf([]), scoresOf([]))).toEqual({ users: 0, difference: null });
});

test("the interval of a difference in RMSE is as wide as a jackknife's over users", () => {
  const counts = Array.from({ length: 400 }, (_, user) => 1 + (user % 7));
  const [a, b] = [11, 13].map((step) =>
    counts.map((count, user) => count * (1 + ((user * user) % step) / 5)),
  );
  const sum = (values, without) =>
    values.reduce((total, value, at) => total + (at === without ? 0 : value), 0);
  const gap = (without) =>
    Math.sqrt(sum(b, without) / sum(counts, without)) - Math.sqrt(sum(a, without) / sum(counts, without));
  const error = Math.sqrt((399 / 400) * sum(counts.map((_, user) => (gap(user) - gap()) ** 2)));
  const { difference, interval } = estimateDifference(scoresOf(a, counts), scoresOf(b, counts), true);
  expect(difference).toBeCloseTo(gap(), 12);
  expect((interval[1] - difference) / 1.959964 / error).toBeCloseTo(1, 2);
});
