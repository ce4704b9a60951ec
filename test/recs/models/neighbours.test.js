import fc from "fast-check";
import { expect, test } from "vitest";
import { findNeighbours } from "../../../src/recs/models/neighbours/similarity.js";
import { _, expectClose, fit, matrixOf, PLAYS } from "./support.js";

const plain = { power: 1, shrinkage: 0, rarity: 0, novelty: 0 };

test("similarities are those of scikit-learn 1.9.1", async () => {
  const cosine = await fit("item-knn", PLAYS, plain);
  expectClose(cosine.similarItems(0), [1, 0.666667, 0.408248, 0.408248, 0.816497, 0.57735], 5);
  const jaccard = await fit("item-knn", PLAYS, { ...plain, similarity: "jaccard" });
  expectClose(jaccard.similarItems(0), [1, 0.5, 0.25, 0.25, 0.666667, 0.333333], 5);
  const logCounts = await fit("user-knn", PLAYS, { ...plain, countPower: 1 });
  expectClose(logCounts.similarUsers(0), [1, 0.629095, 0.228256, 0.391819], 5);
});

test("item-knn adds each heard song's nearest, with shrinkage and a power", async () => {
  // Jaccard shrunk by 1. Song 0's nearest is 4, at 2/4; song 4's is 0. Song 2 is at 1/4 from both 3 and 4.
  const options = { ...plain, similarity: "jaccard", neighbours: 1, shrinkage: 1, power: 2 };
  const model = await fit("item-knn", PLAYS, options);
  expectClose(model.scores(1), [1 / 4, 0, 0, 1 / 16, 1 / 4, 0]);
  expectClose(model.explain(1, 3), [0, 1 / 16, 0]);
});

test("user-knn adds the nearest users' songs, and credits the songs in common", async () => {
  // User 0 is at Jaccard 2/4 from user 1, 1/5 from user 2 and 2/5 from user 3.
  const model = await fit("user-knn", PLAYS, { ...plain, similarity: "jaccard", neighbours: 2 });
  expectClose(model.scores(0), [0.9, 0.4, 0.5, 0.4, 0.5, 0.4]);
  expectClose(model.explain(0, 2), [0.25, 0, 0.25]);
  expectClose(model.foldIn([_, _, _, _, _, 1]), [0.25, 0.25, 0, 0.25, 0, 0.25]);
});

test("novelty divides by listeners, and rarity favours a shared song that few have heard", async () => {
  const novel = await fit("user-knn", PLAYS, { ...plain, similarity: "jaccard", neighbours: 2, novelty: 1 });
  expectClose(novel.scores(0), [0.9 / 3, 0.4 / 3, 0.5 / 2, 0.4 / 2, 0.5 / 2, 0.4]);
  // Weights 1/3, 1/3, 1/2, 1/2, 1/2 and 1, so that ‖u₀‖² = 7/6, ‖u₁‖² = 4/3 and ⟨u₀, u₁⟩ = 5/6.
  const rare = await fit("user-knn", PLAYS, { ...plain, rarity: 1 });
  expect(rare.similarUsers(0)[1]).toBeCloseTo(5 / 6 / Math.sqrt((7 / 6) * (4 / 3)), 5);
});

const RATINGS = [
  [5, 5, 1],
  [1, 1, 5],
  [5, _, 1],
  [1, _, 5],
];

test("with ratings, neighbours' residuals are averaged onto the damped mean", async () => {
  // μ = 3 and every song's bias is 0. User 2's is 0, and user 0's is 2 / (3 + 5).
  const options = { ...plain, explicit: true, power: 0, priorWeight: 1 };
  expect((await fit("item-knn", RATINGS, options)).scores(2)[1]).toBeCloseTo(3 + 2 / (1 + 1), 5);
  expect((await fit("user-knn", RATINGS, options)).scores(2)[1]).toBeCloseTo(3 + 1.75 / (1 + 1), 5);
});

test("popular counts listeners, or predicts the damped mean within the scale", async () => {
  expect(
    (
      await fit("popular", [
        [9, 0, 1],
        [1, -2, _],
      ])
    ).scores(0),
  ).toEqual([2, 0, 1]);
  // μ = 4; song biases 2/3 and −2/2; user 1's is (5 − 4 − 2/3) / 2.
  const means = await fit(
    "popular",
    [
      [5, 2],
      [5, _],
    ],
    { explicit: true, damping: 1 },
  );
  expectClose(means.scores(1), [4 + 1 / 6 + 2 / 3, 4 + 1 / 6 - 1]);
  expect([0, 3, 9].map(means.scorer.toRating)).toEqual([2, 3, 5]);
});

test("the largest positive scores are kept, with ties to the lower position", () => {
  const scores = fc.array(fc.integer({ min: -2, max: 6 }), { maxLength: 60 });
  fc.assert(
    fc.property(scores, fc.integer({ min: 1, max: 12 }), (values, k) => {
      const positions = [...values.keys()];
      const [one, norms] = [Float32Array.of(1), new Float32Array(values.length).fill(1)];
      const space = { measure: { shrinkage: 0 }, coordinates: matrixOf([values]), weights: one, norms };
      const nearest = findNeighbours(
        space,
        { indices: Int32Array.of(0), values: one },
        { neighbours: k, power: 1 },
      );
      const ranked = positions.filter((at) => values[at] > 0).sort((a, b) => values[b] - values[a]);
      expect([...nearest.indices]).toEqual(ranked.slice(0, k).sort((a, b) => a - b));
    }),
  );
});
