import { expect, test } from "vitest";
import { trainClassifier } from "../../../src/workflows/genre.js";
import { tracks } from "../tracks.js";

const records = Array.from({ length: 60 }, (_, i) => {
  const [a, b] = [(i * 7) % 11, ((i * 5) % 13) * 100];
  const level = Math.min(2, Math.floor((a + b / 200 + ((i * 11) % 7) * 1.5) / 7));
  return { a, b, c: a + ((i * 3) % 5), genre: "PQR"[level] };
});
const plain = { holdout: 0, balance: "none", maxCorrelation: 1 };

// scikit-learn 1.9.1 with C = 1 / (reg × rows), on features standardised by their sample deviation.
test.each([
  [undefined, 0, 0, [-1.18194, -1.28576, -0.73707, -1.46884, -0.13457, 1.50188, 2.65078, 1.42033, -0.76481]],
  [undefined, 0.05, 0, [-0.49236, -0.59384, -0.58669, -0.4078, -0.09713, 0.44558, 0.90016, 0.69097, 0.14112]],
  [undefined, 0.05, 0.5, [-0.25637, -0.42001, -0.55584, 0, 0, 0.15028, 1.08654, 0.71029, 0]],
  [undefined, 0.05, 1, [0, -0.25703, -0.73394, 0, 0, 0, 0.96316, 0.68362, 0]],
  ["R", 0, 0, [4.1665, 1.61901, -2.21155]],
  ["R", 0.05, 0, [1.00633, 0.79307, 0.07997]],
  ["R", 0.05, 0.5, [1.05864, 0.75858, 0]],
  ["R", 0.05, 1, [1.05435, 0.72018, 0]],
])("target %s, reg %d, elastic net %d matches scikit-learn", async (target, reg, elasticNet, expected) => {
  const model = await trainClassifier(records, { ...plain, target, reg, elasticNet });
  const actual = model.coefficients().classes.flatMap(({ standardised }) => standardised);
  expect(actual).toEqual(expected.map((value) => (value === 0 ? 0 : expect.closeTo(value, 3))));
});

test.each([undefined, "Rap"])(
  "the reported coefficients give the predictions, with target %s",
  async (target) => {
    const data = tracks({ Pop: 300, Rap: 40, Jazz: 90 });
    const model = await trainClassifier(data, { target, balance: "down" });
    const { features, classes } = model.coefficients();
    const odds = classes.map(({ intercept, coefficients }) =>
      Math.exp(coefficients.reduce((sum, value, j) => sum + value * data[0][features[j]], intercept)),
    );
    const [{ probabilities }] = await model.predict(data);
    expect(odds.at(-1) / odds.reduce((a, b) => a + b, target ? 1 : 0)).toBeCloseTo(probabilities.Rap, 6);
  },
);

test("it says when the iterations run out", async () => {
  const notices = [];
  await trainClassifier(records, { ...plain, iterations: 1, onNotice: (text) => notices.push(text) });
  expect(notices.join()).toMatch(/not converged after 1 iteration\./);
});
