// The public metrics. The figures to match are scikit-learn 1.9.1's, or worked by hand.
import fc from "fast-check";
import { expect, test } from "vitest";
import * as earmark from "../../src/index.js";

const { accuracy, auroc, confusionMatrix, f1, logLoss, ndcg, precision, recall, rmse, roem } = earmark;
const near = (value) => expect.closeTo(value, 9);

const actual = "jazz rap rock rap jazz rock rock pop rap rock".split(" ");
const predicted = "jazz rock rock rap rap rock jazz rock rap folk".split(" ");
const truth = Uint8Array.of(0, 0, 1, 1, 0, 1, 0, 1, 0, 0);
const scores = [0.1, 0.4, 0.35, 0.8, 0.4, 0.4, 0.8, 0.9, 0.1, 0.05];

test("several classes, one of them never predicted and one never true", () => {
  expect(confusionMatrix(actual, predicted).map((row) => row.join(""))).toEqual([
    "00000",
    "01010",
    "00001",
    "00021",
    "11002",
  ]);
  expect([accuracy(actual, predicted), earmark.balancedAccuracy(actual, predicted)]).toEqual([
    0.5,
    near(5 / 12),
  ]);
  for (const metric of [precision, recall, f1]) {
    expect(metric(actual, predicted)).toEqual(near(1 / 3));
    expect(metric(actual, predicted, { average: "weighted" })).toEqual(near(0.5));
    expect(metric(actual, predicted, { positive: "rap" })).toEqual(near(2 / 3));
  }
  expect(
    logLoss(
      [..."cab"],
      [
        [0.1, 0.2, 0.7],
        [0.5, 0.25, 0.25],
        [0.3, 0.3, 0.4],
      ],
    ),
  ).toEqual(near(0.7512649762748712));
});

test("two classes with tied scores", () => {
  expect(auroc(truth, scores)).toEqual(near(0.7708333333333334));
  expect(earmark.averagePrecision(truth, scores)).toEqual(near(0.6845238095238095));
  expect(logLoss(truth, scores)).toEqual(near(0.5187720409014153));
  const guessed = scores.map((score) => Number(score > 0.38));
  expect([precision, recall, f1].map((metric) => metric(truth, guessed))).toEqual([0.5, 0.75, near(0.6)]);
  const named = Array.from(truth, (each) => (each ? "rap" : "other"));
  expect(auroc(named, scores, { positive: "rap" })).toBe(auroc(truth, scores));
});

test("classes come in numeric order, or in the order given", () => {
  expect(confusionMatrix([10, 9, 9], [10, 9, 10]).flat()).toEqual([1, 1, 0, 1]);
  expect(confusionMatrix([10, 9, 9], [10, 9, 10], { labels: [10, 9] }).flat()).toEqual([1, 0, 1, 1]);
});

test("AUROC is the share of rightly ordered pairs, and the area under rocCurve", () => {
  const rows = fc.array(fc.tuple(fc.boolean(), fc.integer({ min: 0, max: 6 })), { maxLength: 30 });
  fc.assert(
    fc.property(rows, (drawn) => {
      const all = [[true, 3], [false, 2], ...drawn];
      const [labels, values] = [0, 1].map((at) => all.map((row) => row[at]));
      const [high, low] = [true, false].map((side) => values.filter((_, at) => labels[at] === side));
      const wins = high.flatMap((a) => low.map((b) => (Math.sign(a - b) + 1) / 2));
      const { falsePositiveRate: x, truePositiveRate: y } = earmark.rocCurve(labels, values);
      const area = x.slice(1).reduce((sum, end, at) => sum + ((end - x[at]) * (y[at] + y[at + 1])) / 2, 0);
      const share = near(wins.reduce((sum, win) => sum + win) / wins.length);
      expect([auroc(labels, values), area]).toEqual([share, share]);
    }),
  );
});

test("one user's list", () => {
  const [relevant, list] = [new Set([2, 5, 6]), ["1", "2", "3", "4", "5", "6"].map((item) => ({ item }))];
  expect(ndcg(relevant, list, { k: 5 })).toEqual(near(0.4776237035032179));
  expect(ndcg(relevant, list, 5)).toBe(ndcg(relevant, list.slice(0, 5)));
  expect(earmark.precisionAtK(relevant, list, 5)).toBe(2 / 5);
  expect(earmark.recallAtK(relevant, list, 5)).toBe(2 / 3);
  expect(earmark.averagePrecisionAtK(relevant, list, 5)).toEqual(near((1 / 2 + 2 / 5) / 3));
  expect([1, 2].map((k) => earmark.reciprocalRank(relevant, list, k))).toEqual([0, 0.5]);
  expect(earmark.recallAtK(["a", "b"], ["a", "a"])).toBe(0.5);
  expect(roem([1, 0, 3, 0, 0], [5, 4, 2, 2, 1])).toBe((3 * 2.5) / 4 / 4);
});

test("ratings", () => {
  expect([rmse([1, 2], [4, 6]), earmark.mae([1, 2], [4, -2])]).toEqual([Math.sqrt(12.5), 3.5]);
});

test.each([
  [() => accuracy([1, 2], [1]), "actual has 2 entries, but predicted has 1"],
  [() => accuracy([], []), "actual is empty"],
  [() => accuracy("ab", "ab"), "actual must be an array"],
  [() => accuracy([1, 2], [1, null]), "predicted[1] is not text"],
  [() => auroc(scores, truth), "The first array must hold the actual classes"],
  [() => auroc([1, 1], [0.2, 0.3]), "only one class"],
  [() => auroc([0, 1], [0.2, NaN]), "scores[1] is not a finite number"],
  [() => f1(actual, predicted, { positive: "Rap" }), 'but is "Rap"'],
  [() => confusionMatrix(actual, predicted, { labels: ["jazz"] }), 'actual[1] is "rap"'],
  [() => logLoss([0, 1], [0.5, 2]), "probabilities[1] holds a value outside 0 to 1"],
  [() => logLoss(actual, scores), "is for 2 classes, but there are 4"],
  [() => ndcg([["a"]], [["a"]]), "relevant[0] is not an id"],
  [() => roem([0, 0], [1, 2]), "no count above 0"],
])("%s is refused", (call, message) => {
  expect(call).toThrow(earmark.EarmarkError);
  expect(call).toThrow(message);
});
