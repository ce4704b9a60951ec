// What every kind of recommender in the table must do.
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { EarmarkError } from "../../src/core/errors.js";
import { recsModels } from "../../src/recs/all-models.js";
import { loadRecommender } from "../../src/recs/recommender.js";
import { compareRecommenders, trainRecommender } from "../../src/workflows/recs.js";
import { scratchFolder } from "../support/files.js";
import { collect, playsOf, twoCamps } from "./plays.js";

const camps = twoCamps();
const few = twoCamps(6);
const withCounts = (counts) => few.map(([user, song], at) => [user, song, counts[at % counts.length]]);
const songsOf = (rows, who) => rows.filter(([user]) => user === who).map(([, song]) => song);

/** Each must give finite scores. Where it says so, a clear error will do instead. */
const degenerate = {
  "more factors than users or songs": { rows: few, options: { factors: 70 } },
  "no regularisation": { rows: few, options: { reg: 0, shrinkage: 0, damping: 0 }, mayRefuse: true },
  "one user": { rows: few.slice(0, 8) },
  "one song": {
    rows: [
      ["u0", "x"],
      ["u1", "x"],
    ],
  },
  "one row": { rows: [["u0", "x", 3]] },
  "a user who has heard everything": { rows: [...few, ...few.map(([, song]) => ["u0", song])] },
  "repeated pairs": { rows: [...few, ...few] },
  "zero and negative counts": { rows: [...withCounts([0, -3, 2]), ["u9", "a1", 0], ["u8", "hated", -1]] },
  "huge counts": { rows: withCounts([1, 1e9, 2]) },
  "the largest counts": { rows: withCounts([1, 3e38, 1e-30]), mayRefuse: true },
  "ids that objects have": {
    rows: [
      ["__proto__", "constructor"],
      ["__proto__", "x"],
      ["u0", "__proto__"],
      ["u0", "x"],
    ],
  },
};

function expectFinite(value) {
  if (typeof value === "number") expect(value).toSatisfy(Number.isFinite);
  else if (typeof value === "object" && value !== null) Object.values(value).forEach(expectFinite);
}

/** Whether a kind learns ratings is its own choice, which it states by refusing them. */
function takesRatings(kind) {
  try {
    kind.settings?.(kind.options.parse({}), true);
    return true;
  } catch {
    return false;
  }
}

/** Small enough to be quick; the search of `auto` is tested on its own. */
const QUICK = { iterations: 4, factors: 4, among: ["item-knn", "popular"], budget: 600 };

const variants = recsModels.flatMap((kind) =>
  (takesRatings(kind) ? [false, true] : [false]).map((explicit) => [
    kind.name,
    explicit ? "ratings" : "plays",
    kind,
    explicit,
  ]),
);

describe.each(variants)("%s on %s", (name, _feedback, kind, explicit) => {
  const optionsOf = (wanted = {}) => ({
    model: name,
    explicit,
    ...Object.fromEntries(
      Object.entries({ ...QUICK, ...wanted }).filter(([option]) => option in kind.options.shape),
    ),
  });
  let trained;
  const model = () => (trained ??= trainRecommender(playsOf(camps), { ...optionsOf(), threads: 2 }));

  test.each(Object.entries(degenerate))("copes with %s", async (_name, { rows, options, mayRefuse }) => {
    const outcome = await compareRecommenders(playsOf(rows), optionsOf(options)).catch((error) => error);
    if (mayRefuse && outcome instanceof Error) return expect(outcome).toBeInstanceOf(EarmarkError);
    if (outcome instanceof Error) throw outcome;
    const [fitted] = outcome.models;
    const songs = [...fitted.items()];
    expectFinite(outcome.result);
    for (const user of fitted.users()) {
      // A length above the catalogue's gives every song that the user has not heard, and no other.
      const list = fitted.recommend({ user }, { k: 1000 });
      const heard = songsOf(rows, user);
      expect(list.map(({ item }) => item).sort()).toEqual(
        songs.filter((song) => !heard.includes(song)).sort(),
      );
      expectFinite([list, fitted.predict({ user }, songs[0]), fitted.explain({ user }, songs[0])]);
    }
    const folded = fitted.recommend({ history: [{ item: songs[0], value: rows.at(1)?.[2] }] }, { k: 1000 });
    expect(folded).toHaveLength(songs.length - 1);
    expectFinite([folded, fitted.audience(songs[0])]);
  });

  test("gives popular songs to an unknown user, an empty history and an unknown history", async () => {
    const fitted = await model();
    const popular = fitted.recommend({ user: "nobody" });
    const listeners = (song) => camps.filter(([, item]) => item === song).length;
    expect(popular[0].score).toBe(Math.max(...[...fitted.items()].map(listeners)));
    for (const { item, score, source } of popular)
      expect([score, source]).toEqual([listeners(item), "popular"]);
    expect(fitted.recommend({ history: [] })).toEqual(popular);
    expect(fitted.recommend({ history: ["no such song"] })).toEqual(popular);
    expect([fitted.predict({ user: "nobody" }, "a1"), fitted.predict({ user: "u0" }, "nothing")]).toEqual([
      null,
      null,
    ]);
  });

  // These counts are random, so as ratings they hold no taste.
  if (!explicit && name !== "popular")
    test("learns tastes, and folds in a new listener", async () => {
      const fitted = await model();
      const camp = (who) => fitted.recommend(who, { k: 3 }).map(({ item, source }) => `${item[0]} ${source}`);
      expect(camp({ user: "u0" })).toEqual(Array(3).fill("a model"));
      expect(camp({ history: ["b1", "b2", "b3"] })).toEqual(Array(3).fill("b fold-in"));
      expect(fitted.similar({ item: "b4" }, { k: 3 }).map(({ item }) => item[0])).toEqual(["b", "b", "b"]);
      expect(fitted.similar({ user: "u1" }, { k: 3 }).map(({ user }) => user.slice(1) % 2)).toEqual([
        1, 1, 1,
      ]);
    });

  if (name !== "popular")
    test("finds the fitted users most like one whom the activity filter removed", async () => {
      const light = camps
        .filter(([user]) => user === "u1")
        .slice(1)
        .map(([, ...play]) => ["light", ...play]);
      const options = optionsOf({ choice: "item-knn" });
      const fitted = await trainRecommender(playsOf([...camps, ...light]), {
        ...options,
        minSongs: 8,
        holdout: 0,
      });
      const alike = fitted.similar({ user: "light" }, { k: 1000 }).map(({ user }) => user);
      expect(alike.slice(0, 10)).toContain("u1");
      expect(alike).not.toContain("light");
    });

  test("gives one score for a pair, however it is asked", async () => {
    const fitted = await model();
    const [{ item, score }] = fitted.recommend({ user: "u3" });
    const audience = fitted.audience(item, { k: 1000 });
    const [predicted] = await collect(fitted.predictInBatches(playsOf([["u3", item]])));
    const others = [
      predicted,
      audience.find(({ user }) => user === "u3"),
      fitted.explain({ user: "u3" }, item),
    ];
    for (const other of others) expect(other.score).toBeCloseTo(score, 4);
    expect(audience.filter(({ user }) => songsOf(camps, user).includes(item))).toEqual([]);
  });

  test("answers alike when saved and loaded, in batches, and when trained on another number of threads", async () => {
    const fitted = await model();
    const folder = join(scratchFolder(), "model");
    await fitted.save(folder);
    const answers = async (each) => [
      await collect(each.recommendInBatches("all")),
      await collect(each.audienceInBatches("all")),
      each.recommend({ history: ["a1", "b2"] }),
      each.metrics,
    ];
    const expected = await answers(fitted);
    expect(await answers(await loadRecommender(folder))).toEqual(expected);
    expect(await answers(await trainRecommender(playsOf(camps), { ...optionsOf(), threads: 1 }))).toEqual(
      expected,
    );
    const streamed = expected[0].filter(({ user }) => user === "u7").map(({ item }) => item);
    expect(streamed).toEqual(fitted.recommend({ user: "u7" }).map(({ item }) => item));
  });
});
