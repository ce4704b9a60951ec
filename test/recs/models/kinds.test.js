// What every kind promises of its scorer, on ordinary data and on degenerate data.
import { describe, expect, test } from "vitest";
import { parseOptions } from "../../../src/core/options.js";
import { findRecsModel, recsModels } from "../../../src/recs/all-models.js";
import { songQueries } from "../../../src/recs/ranking/queries.js";
import { expandGrid } from "../../../src/tuning/grid.js";
import { _, expectClose, fit, sum, tasteTable, transposed } from "./support.js";

const wide = tasteTable(24, 40);
const ratings = tasteTable(24, 40, { explicit: true });
const weighed = { countPower: 1, novelty: 0.2 };
const knn = { ...weighed, neighbours: 6, rarity: 0.5 };
const explicit = true;

const variants = [
  ["ease by users", "ease", wide, weighed],
  ["ease by songs", "ease", transposed(wide), weighed],
  ["approximate ease", "ease", wide, { ...weighed, exactLimit: 0, blockSize: 20 }],
  ["item-knn", "item-knn", wide, knn],
  ["item-knn on ratings", "item-knn", ratings, { ...knn, explicit }],
  ["user-knn", "user-knn", wide, { ...knn, similarity: "jaccard" }],
  ["user-knn on ratings", "user-knn", ratings, { ...knn, explicit }],
  ["popular", "popular", wide, {}],
  ["popular on ratings", "popular", ratings, { explicit }],
  ["a blend", "auto", wide, { choice: "2 als factors=4 + 1 ease + 1 item-knn" }],
  ["a blend on ratings", "auto", ratings, { choice: "als factors=4 reg=1 + item-knn", explicit }],
];

describe.each(variants)("%s", (_label, name, table, options) => {
  test("gives a pair one score, whichever side asks, on any number of threads", async () => {
    const model = await fit(name, table, options, { threads: 2 });
    const scores = table.map((_row, user) => model.scores(user));
    expect(new Set(scores.flat()).size).toBeGreaterThan(3);
    for (const [item, column] of transposed(scores).entries()) expectClose(model.audience(item), column, 3);
    expect((await fit(name, table, options, { threads: 1 })).scores(3)).toEqual(scores[3]);
  });

  test("scores a batch to the same bits as its listeners one by one", async () => {
    const { scorer, listener, scores, foldIn } = await fit(name, table, options);
    const listeners = table.map((_row, user) =>
      user % 5 ? listener(user) : { history: listener(user).history },
    );
    const queries = songQueries(scorer, listeners, table[0].length);
    const out = new Float32Array(table[0].length);
    for (const user of [...table.keys(), 3]) {
      queries.score(user, out);
      expect([...out]).toEqual(user % 5 ? scores(user) : foldIn(table[user]));
    }
  });

  // A user's own history finds that user among its neighbours, so user-knn has a worked case instead.
  if (name !== "user-knn")
    test("folds in a training user's history to their own scores", async () => {
      const model = await fit(name, table, options);
      for (const user of [0, 5, 11]) expectClose(model.foldIn(table[user]), model.scores(user), 3);
    });

  // The baselines explain nothing, and a blend of ratings has no one baseline to start from.
  if (name !== "popular" && !(name === "auto" && options.explicit))
    test("explains all of a score", async () => {
      const model = await fit(name, table, options);
      const unexplained = options.explicit ? (await fit("popular", table, { explicit })).scores(2) : [];
      const explained = table[0].map(
        (_value, item) => sum(model.explain(2, item)) + (unexplained[item] ?? 0),
      );
      expectClose(explained, model.scores(2), 3);
    });
});

const degenerate = {
  "one user": [[1, 2, 3]],
  "one song": [[1], [2], [5]],
  "one pair": [[4]],
  "everyone has heard everything": Array.from({ length: 5 }, () => Array(7).fill(1)),
  "a user and a song with no rows": [
    [1, _, 2],
    [_, _, _],
    [3, _, _],
  ],
  "only zeros and negatives": [
    [0, -1, _],
    [-4, _, 0],
  ],
  "tiny and huge values": [
    [1e-30, 1e15, 1],
    [1e15, _, 1e15],
    [0, 2, -1e15],
  ],
};

const unregularised = {
  ease: { reg: 0, popularityReg: 0 },
  "item-knn": { shrinkage: 0 },
  "user-knn": { shrinkage: 0 },
  popular: { damping: 0 },
};

describe.each(variants.filter(([label]) => !/by songs|blend on/.test(label)))(
  "%s",
  (_label, name, _table, options) => {
    test.each(Object.entries(degenerate))("is finite with no regularisation on %s", async (_case, table) => {
      const model = await fit(name, table, { ...options, ...unregularised[name] });
      const answers = [
        ...table.map((_row, user) => model.scores(user)),
        model.foldIn(table[0]),
        model.foldIn(table[0].map(() => _)),
        model.audience(0),
        ...(name === "popular" ? [] : [model.similarItems(0), model.similarUsers(0), model.explain(0, 0)]),
      ];
      expect(answers.flat().filter((value) => !Number.isFinite(value))).toEqual([]);
    });
  },
);

test.each(["ease", "item-knn", "user-knn", "popular"])(
  "%s takes a count of 0 or less as no play",
  async (name) => {
    const spoiled = wide.map((row, user) => row.map((value, song) => value ?? [0, -3, _][(user + song) % 3]));
    const options = name === "popular" ? {} : weighed;
    expectClose((await fit(name, spoiled, options)).scores(1), (await fit(name, wide, options)).scores(1));
  },
);

test("every default grid holds only settings that its model takes", () => {
  for (const { grid = () => ({}), options } of recsModels) {
    for (const setting of [false, true].flatMap((isRated) => expandGrid(grid(isRated)))) {
      expect(parseOptions(options, setting)).toMatchObject(setting);
    }
  }
});

test("an unknown model is refused with the names of the known ones", () => {
  expect(() => findRecsModel("svd")).toThrow(/must be als, ease, item-knn, user-knn, next, popular or auto/);
});
