// The figures to match are scikit-learn 1.9.1's, and SciPy's for Wilson's interval.
import fc from "fast-check";
import { expect, test } from "vitest";
import { scoreClassification } from "../../src/metrics/classification.js";
import { summariseConfusion, findMostConfused } from "../../src/metrics/confusion.js";
import { areaUnderRoc, countByThreshold, traceRocCurve } from "../../src/metrics/roc.js";

const computeAuroc = (scores, isPositive) => areaUnderRoc(countByThreshold(scores, isPositive));
const near = (value) => (Array.isArray(value) ? value.map(near) : expect.closeTo(value, 9));

function score(actual, rows) {
  return scoreClassification({
    classes: rows[0].map((_, k) => "abcd"[k]),
    actual: Int32Array.from(actual),
    predicted: Int32Array.from(rows, (row) => row.indexOf(Math.max(...row))),
    probabilities: Float64Array.from(rows.flat()),
  });
}

const scoreBinary = (actual, scores) =>
  score(
    actual,
    scores.map((p) => [1 - p, p]),
  );

test("two classes with tied scores", () => {
  const { metrics, curves } = scoreBinary(
    [0, 0, 1, 1, 0, 1, 0, 1, 0, 0],
    [0.1, 0.4, 0.35, 0.8, 0.4, 0.4, 0.8, 0.9, 0.1, 0],
  );
  expect(metrics).toMatchObject({
    auroc: near(0.7708333333),
    averagePrecision: near(0.6845238095),
    logLoss: near(0.5136427115),
    confusion: [
      [5, 1],
      [2, 2],
    ],
    precision: near(2 / 3),
    recall: 0.5,
  });
  expect(curves).toEqual([
    {
      name: "b",
      roc: {
        falsePositiveRate: near([0, 0, 1 / 6, 0.5, 0.5, 1]),
        truePositiveRate: [0, 0.25, 0.5, 0.75, 1, 1],
      },
      precisionRecall: {
        threshold: [0.9, 0.8, 0.4, 0.35],
        precision: near([1, 2 / 3, 0.5, 4 / 7]),
        recall: [0.25, 0.5, 0.75, 1],
      },
      calibration: {
        predicted: near([0.2 / 3, 0.3875, 0.8, 0.9]),
        observed: [0, 0.5, 0.5, 1],
        rows: [3, 4, 2, 1],
      },
    },
  ]);
});

test("four classes: one has no rows, one is never rightly predicted, and one row's class gets probability 0", () => {
  const tenths = ["5221", "2521", "4132", "3124", "5311", "1171", "4231", "2260", "5302"];
  const { metrics, intervals } = score(
    [0, 0, 0, 1, 1, 2, 2, 2, 2],
    tenths.map((row) => [...row].map((digit) => digit / 10)),
  );
  expect(metrics).toMatchObject({
    accuracy: near(4 / 9),
    balancedAccuracy: near(0.3888888889),
    macro: { precision: near(0.35), recall: near(0.2916666667), f1: near(0.2916666667) },
    weighted: { precision: near(0.5777777778), recall: near(4 / 9), f1: near(0.462962963) },
    logLoss: near(4.9822844981),
    auroc: near(0.5816137566),
    averagePrecision: near(0.4819444444),
  });
  expect(metrics.perClass[3]).toMatchObject({ rows: 0, precision: 0, recall: null, auroc: null });
  expect(intervals.accuracy).toEqual(near([0.1887785211, 0.7333487065]));
});

test("the published study's confusion counts give its precision, recall and accuracy", () => {
  const { accuracy, perClass } = summariseConfusion([
    [71_986, 7958],
    [1678, 2502],
  ]);
  expect([perClass[1].precision, perClass[1].recall, accuracy].map((value) => value.toFixed(4))).toEqual([
    "0.2392",
    "0.5986",
    "0.8855",
  ]);
});

test("what the rows leave undefined is null", () => {
  expect([computeAuroc([], []), computeAuroc([1, 2], [1, 1]), computeAuroc([1, 2], [0, 0])]).toEqual([
    null,
    null,
    null,
  ]);
  const { metrics, intervals, curves } = scoreBinary([0, 0], [0.1, 0.2]);
  expect(metrics).toMatchObject({
    accuracy: 1,
    auroc: null,
    averagePrecision: null,
    precision: null,
    f1: null,
  });
  expect([intervals.auroc, curves]).toEqual([undefined, []]);
  expect(scoreBinary([], [0]).metrics).toMatchObject({
    accuracy: null,
    logLoss: null,
    balancedAccuracy: null,
  });
});

test("confused pairs rank by their share of the actual class", () => {
  const pairs = findMostConfused(
    [
      [90, 10, 0],
      [0, 5, 5],
      [0, 0, 3],
    ],
    ["a", "b", "c"],
    5,
  );
  expect(pairs).toEqual([
    { actual: "b", predicted: "c", rows: 5, share: 0.5 },
    { actual: "a", predicted: "b", rows: 10, share: 0.1 },
  ]);
});

test("AUROC, its curve and DeLong's interval agree with a count over all pairs", () => {
  const side = fc.array(
    fc.integer({ min: 0, max: 8 }).map((value) => value / 8),
    { minLength: 2, maxLength: 30 },
  );
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  const varianceOfMean = (values) =>
    mean(values.map((value) => (value - mean(values)) ** 2)) / (values.length - 1);
  const win = (a, b) => (Math.sign(a - b) + 1) / 2;
  fc.assert(
    fc.property(side, side, (positives, negatives) => {
      const ofPositives = positives.map((a) => mean(negatives.map((b) => win(a, b))));
      const ofNegatives = negatives.map((b) => mean(positives.map((a) => win(a, b))));
      const area = mean(ofPositives);
      const radius = 1.959963984540054 * Math.sqrt(varianceOfMean(ofPositives) + varianceOfMean(ofNegatives));
      const scores = [...positives, ...negatives];
      const actual = scores.map((_, row) => Number(row < positives.length));
      expect(computeAuroc(scores, actual)).toEqual(near(area));
      expect(scoreBinary(actual, scores).intervals.auroc).toEqual(
        near([Math.max(0, area - radius), Math.min(1, area + radius)]),
      );
      const { falsePositiveRate: x, truePositiveRate: y } = traceRocCurve(
        countByThreshold(scores, actual),
        100,
      );
      expect(x.slice(1).reduce((sum, to, at) => sum + ((to - x[at]) * (y[at] + y[at + 1])) / 2, 0)).toEqual(
        near(area),
      );
    }),
  );
});

test("curves stay small however many rows there are", () => {
  const scores = Array.from({ length: 5000 }, (_, row) => row / 5000);
  const [{ roc, precisionRecall }] = scoreBinary(
    scores.map((_, row) => row % 2),
    scores,
  ).curves;
  expect(roc.truePositiveRate.length).toBeLessThanOrEqual(200);
  expect(precisionRecall.recall).toHaveLength(200);
  expect(precisionRecall.recall.at(-1)).toBe(1);
});
