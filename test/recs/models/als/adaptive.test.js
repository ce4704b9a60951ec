// The defaults that follow the data, and the change of basis that makes many factors cheap.
import fc from "fast-check";
import { expect, test } from "vitest";
import { kernels } from "../../../../src/compute/kernels.js";
import { als } from "../../../../src/recs/models/als/index.js";
import { estimateFit } from "../../../../src/recs/models/als/defaults.js";
import { resolveAlsSettings } from "../../../../src/recs/models/als/rules.js";
import { rowsInput } from "../../../compute/cases/als.js";
import { expectClose, fit, tasteTable } from "../support.js";

const resolve = (options, [users, items, entries], explicit = false) =>
  resolveAlsSettings(als.options.parse(options), explicit, { users, items, entries });

const shapes = fc
  .tuple(fc.integer({ min: 1, max: 5e6 }), fc.integer({ min: 1, max: 1e6 }), fc.integer({ min: 1, max: 300 }))
  .map(([users, items, perUser]) => [users, items, users * Math.min(items, perUser)]);

test("eigenvectors are orthogonal and rebuild their matrix, whatever its rank", () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: 60 }), (used, rank) => {
      const { gram, width } = rowsInput(kernels(), used, false, rank);
      const [matrix, rotation] = [gram.slice(), new Float32Array(width ** 2)];
      kernels().diagonalise({ matrix, width, used, rotation });
      let worst = 0;
      for (let a = 0; a < used; a++) {
        for (let b = 0; b < used; b++) {
          let [identity, rebuilt] = [0, 0];
          for (let k = 0; k < used; k++) {
            const product = rotation[a * width + k] * rotation[b * width + k];
            identity += product;
            rebuilt += product * matrix[k * width + k];
          }
          const gaps = [identity - Number(a === b), (rebuilt - gram[a * width + b]) / matrix[0]];
          worst = Math.max(worst, ...gaps.map(Math.abs));
        }
      }
      expect(worst).toBeLessThan(1e-5);
    }),
    { numRuns: 20 },
  );
});

test.each([
  ["earmark", 20],
  ["earmark", 40],
  ["spark", 20],
  ["implicit", 20],
])(
  "under %s's rules with %i factors, rotated steps reach the exact solver's scores",
  async (rules, factors) => {
    const table = tasteTable(260, 60);
    const options = { rules, factors, iterations: 3, reg: 0.1 };
    const exact = await fit("als", table, { ...options, solver: "exact" });
    const iterated = await fit("als", table, { ...options, solver: "cg", cgSteps: 100 });
    expectClose(iterated.scores(5), exact.scores(5), 2);
  },
);

test("options that are given are obeyed, and other rules never follow the data", () => {
  fc.assert(
    fc.property(shapes, (shape) => {
      const given = { factors: 7, alpha: 2, reg: 3, confidence: "bm25", iterations: 4, cgSteps: 5 };
      expect(resolve(given, shape)).toMatchObject(given);
      expect(resolve({ rules: "spark" }, shape)).toMatchObject({
        factors: 10,
        alpha: 1,
        reg: 0.1,
        iterations: 10,
      });
      const implicit = { factors: 100, alpha: 1, reg: 0.01, iterations: 15, cgSteps: 3 };
      expect(resolve({ rules: "implicit" }, shape)).toMatchObject(implicit);
    }),
  );
});

test("more than 64 factors are chosen only while the fit stays cheap", () => {
  fc.assert(
    fc.property(shapes, ([users, items, entries]) => {
      const { factors, iterations } = resolve({}, [users, items, entries]);
      expect(factors === 64 || estimateFit({ users, items, entries }, factors, iterations) <= 20).toBe(true);
    }),
  );
  expect(resolve({}, [1_019_318, 378_310, 45_795_111]).factors).toBe(64);
});

test("sparse data gets more factors and a higher alpha than dense data", () => {
  const [sparse, dense] = [resolve({}, [30_000, 40_000, 800_000]), resolve({}, [6000, 3700, 1_000_000])];
  expect(sparse.factors).toBeGreaterThanOrEqual(4 * dense.factors);
  expect(sparse.alpha).toBeGreaterThan(10 * dense.alpha);
});

test("a fit says what it chose, and giving that back fits the same model with no trials", async () => {
  const table = tasteTable(120, 80);
  const first = await fit("als", table, { factors: 8 }, { threads: 2 });
  const { chosenOptions, validationTrials } = first.details;
  expect(Object.keys(chosenOptions)).toEqual(["confidence", "alpha", "reg"]);
  expect(validationTrials).toBeGreaterThanOrEqual(4);
  const again = await fit("als", table, { factors: 8, ...chosenOptions }, { threads: 1 });
  expect(again.details).toEqual({ reg: chosenOptions.reg });
  expect(again.scores(3)).toEqual(first.scores(3));
});
