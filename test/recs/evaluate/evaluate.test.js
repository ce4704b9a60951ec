import { expect, test } from "vitest";
import { compareRecommenders } from "../../../src/workflows/recs.js";
import { playsOf, twoCamps } from "../plays.js";

// Listeners: p 4, q 3, r 2, s 2, t 1.
const train = playsOf(
  Object.entries({ a: "p", b: "pq", c: "pqrs", d: "pqrst" }).flatMap(([user, songs]) =>
    [...songs].map((song) => [user, song]),
  ),
);
const held = playsOf([
  ["a", "q", 3],
  ["a", "s", 1],
  ["a", "new", 1],
  ["b", "t", 2],
  ["b", "p", 1],
  ["b", "r", 0],
  ["stranger", "p", 1],
]);

test("every metric is what working it by hand gives, for a model and for the baseline", async () => {
  const { result } = await compareRecommenders(train, {
    model: "popular",
    test: held,
    k: 2,
    metrics: ["mae"],
  });
  // a is offered q r s t and holds out q, s and an unseen song; b is offered r s t and holds out t.
  const byHand = {
    "precision@2": (1 / 2 + 0) / 2,
    "recall@2": (1 / 3 + 0) / 2,
    "ndcg@2": 1 / (1 + 1 / Math.log2(3)) / 2,
    "map@2": (1 / 2 + 0) / 2,
    map: ((1 + 2 / 3) / 3 + 1 / 3) / 2,
    roem: (3 * 0 + (1 * 1.5) / 3 + 2 * 1) / 6,
    auroc: (3.5 / 4 + 0) / 2,
    "coverage@2": 3 / 5,
  };
  for (const { metrics } of [result.models[0], result.baseline]) {
    for (const [key, value] of Object.entries(byHand)) expect(metrics[key], key).toBeCloseTo(value, 12);
    expect(metrics.confusion).toEqual({
      k: 2,
      truePositives: 1,
      falsePositives: 3,
      falseNegatives: 3,
      trueNegatives: 1,
    });
  }
  expect(result.baseline.metrics.mae).toBeCloseTo((2 + 0 + 1 + 0 + 1) / 5, 12);
  expect(result.evaluation).toEqual({
    users: 2,
    testUsers: 2,
    rows: 7,
    unscored: { "user not in training": 1, "song already in the user's history": 1, "count of 0 or less": 1 },
    unseenSongRows: 1,
  });
});

test("the reported figures are those of the saved model's own lists and predictions", async () => {
  const rows = twoCamps();
  const [testRows, trainRows] = [0, 1].map((side) => rows.filter((_, at) => Math.sign(at % 4) === side));
  const { result, models } = await compareRecommenders(playsOf(trainRows), {
    test: playsOf(testRows),
    explicit: true,
    reg: 1,
  });
  const [model] = models;
  const hits = testRows.filter(([user, song]) =>
    model.recommend({ user }, { k: 5 }).some(({ item }) => item === song),
  );
  const squares = testRows.map(([user, song, rating]) => (model.predict({ user }, song) - rating) ** 2);
  expect(model.metrics["precision@5"]).toBeCloseTo(hits.length / 5 / 40, 12);
  expect(model.metrics.rmse).toBeCloseTo(Math.sqrt(squares.reduce((a, b) => a + b) / squares.length), 6);
  expect(result.baseline.name).toBe("mean");
  expect((await model.evaluate(playsOf(testRows))).metrics).toEqual(model.metrics);
});

test("a sample of users is seeded, and says how large it is", async () => {
  const run = async (options) =>
    (await compareRecommenders(playsOf(twoCamps()), { model: "popular", ...options })).result;
  const [first, again, all] = await Promise.all([
    run({ evalUsers: 7 }),
    run({ evalUsers: 7 }),
    run({ evalUsers: "all" }),
  ]);
  expect(first.evaluation).toMatchObject({ users: 7, testUsers: 40 });
  expect(again.baseline).toEqual(first.baseline);
  expect(all.evaluation.users).toBe(40);
});

test("a table with nothing to score is refused with the cause", async () => {
  const [model] = (await compareRecommenders(train, { model: "popular", holdout: 0 })).models;
  await expect(model.evaluate(train)).rejects.toThrow(/not trained on/);
  await expect(model.evaluate(playsOf([["nobody", "p"]]))).rejects.toThrow(
    /No user in .* is in the training data/,
  );
  await expect(model.evaluate(playsOf([["a", "nothing"]]))).rejects.toThrow(
    /No song in .* is in the training data/,
  );
});
