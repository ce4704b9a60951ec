// Updates, against a fresh fit on all the rows. The plays are generated.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { exportModel, loadRecommender, trainRecommender } from "../../src/index.js";
import { updateRecommender } from "../../src/recs/recommender.js";
import { scratchFolder } from "../support/files.js";
import { savedPath } from "../support/saved-models.js";
import { styleOf, world } from "./unplayed/world.js";
import { playsOf, twoCamps } from "./plays.js";

const quick = { holdout: 0, threads: 1 };
const ids = (list) => list.map(({ item }) => item);
const historiesIn = (model) =>
  Object.fromEntries(
    [...model.users()].flatMap((user) =>
      model.userHistory(user).map(({ item, value }) => [`${user} ${item}`, value]),
    ),
  );
const bytesIn = (folder) =>
  Buffer.concat(readdirSync(folder).map((name) => readFileSync(join(folder, name))));

test("the histories after any removal and any new rows are those of training on what is left", async () => {
  const row = fc.tuple(
    fc.nat(5).map((n) => `u${n}`),
    fc.nat(7).map((n) => `s${n}`),
    fc.integer({ min: 1, max: 5 }),
  );
  const rows = fc.array(row, { minLength: 1, maxLength: 15 });
  const values = fc.constantFrom({}, { binary: true }, { explicit: true });
  const property = fc.asyncProperty(
    rows,
    rows,
    fc.subarray(["u0", "u1", "u2"]),
    values,
    async (early, late, removeUsers, rule) => {
      const train = (table) => trainRecommender(playsOf(table), { model: "popular", ...rule, ...quick });
      const before = await train(early);
      const snapshot = historiesIn(before);
      const updated = await before.update(playsOf(late), { removeUsers, threads: 1 });
      const fresh = await train([...early.filter(([user]) => !removeUsers.includes(user)), ...late]);
      expect(historiesIn(updated)).toEqual(historiesIn(fresh));
      expect([...updated.items()].sort()).toEqual([...fresh.items()].sort());
      expect(historiesIn(before)).toEqual(snapshot);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

const early = [...twoCamps(), ["private-person", "a1", 1], ["private-person", "private-song", 1]];
const late = [
  ...["b1", "b2", "b3", "b4"].map((song) => ["newcomer", song, 2]),
  ...[0, 2, 4, 6, 8, 10, 12, 14].map((user) => [`u${user}`, "new-song", 3]),
];

describe.each([
  [{ model: "als", factors: 4 }],
  [{ model: "als", factors: 4, confidence: "bm25", nonnegative: true }],
  [{ model: "ease" }],
  [{ model: "ease", exactLimit: 0 }],
  [{ model: "item-knn" }],
  [{ model: "user-knn" }],
  [{ model: "auto", choice: "als factors=3 + item-knn power=2 + user-knn" }],
])("%j", (options) => {
  const items = [
    { id: "private-song", title: "Private title" },
    { id: "a1", title: "Common" },
  ];
  const train = () => trainRecommender(playsOf(early), { ...options, items, ...quick });

  test("takes in new users and songs, and answers alike once saved", async () => {
    const updated = await (await train()).update(playsOf(late), { threads: 1 });
    const list = updated.recommend({ user: "newcomer" }, { k: 5 });
    expect(list.map(({ item, source }) => `${item[0]} ${source}`)).toEqual(Array(5).fill("b model"));
    expect(updated.predict({ user: "u16" }, "new-song")).toBeGreaterThan(
      updated.predict({ user: "u17" }, "new-song"),
    );
    expect(updated.recommend({ history: ["new-song"] }, { k: 1 })[0].item[0]).toBe("a");
    expect(ids(updated.recommend({ user: "u0" }, { k: 100 }))).not.toContain("new-song");
    const folder = scratchFolder();
    await updated.save(folder);
    expect((await loadRecommender(folder)).recommend({ user: "newcomer" }, { k: 5 })).toEqual(list);
  });

  test("keeps nothing of a removed user", async () => {
    const [before, folder] = [await train(), scratchFolder()];
    const findTraces = () =>
      ["private-person", "private-song", "Private title"].filter((text) => bytesIn(folder).includes(text));
    await before.save(folder);
    expect(findTraces()).toHaveLength(3);
    const after = await before.removeUsers(["private-person", "u2"], { threads: 1 });
    await after.save(folder);
    expect(findTraces()).toEqual([]);
    expect([after.userCount, after.itemCount, after.song("a1").title]).toEqual([39, 30, "Common"]);
    expect(after.recommend({ user: "u2" })[0].source).toBe("popular");
    expect(after.recommend({ user: "u3" }, { k: 4 }).map(({ item }) => item[0])).toEqual([..."bbbb"]);
  });
});

test.each([
  { model: "item-knn", similarity: "jaccard", power: 2 },
  { model: "ease", reg: 3 },
])(
  "a model with no update of its own is fitted afresh, with the options of its training: %j",
  async (given) => {
    const options = { ...given, novelty: 0.3, ...quick };
    const rows = [...late, ["u1", "a1", 1], ["u1", "a2", 1]];
    const { model: updated, summary } = await updateRecommender(
      await trainRecommender(playsOf(early), options),
      playsOf(rows),
    );
    expect(summary.method).toBe("refit");
    const fresh = await trainRecommender(playsOf([...early, ...rows]), options);
    for (const user of ["u0", "u1", "newcomer"]) {
      for (const song of fresh.items())
        expect(updated.predict({ user }, song)).toBeCloseTo(fresh.predict({ user }, song), 4);
    }
  },
);

test.each(["als", "item-knn"])("%s on ratings learns a new user and a new song", async (model) => {
  const before = await trainRecommender(playsOf(early), { model, explicit: true, ...quick });
  const rate = (user, song, rating) =>
    [0, 1, 2, 3, 4, 5, 6, 7].map((at) => [user ?? `u${at}`, song ?? `a${at}`, rating]);
  const updated = await before.update(
    playsOf([
      ...rate("fan", null, 5),
      ...rate("critic", null, 1),
      ...rate(null, "hit", 5),
      ...rate(null, "flop", 1),
    ]),
  );
  expect(updated.predict({ user: "fan" }, "a9") - updated.predict({ user: "critic" }, "a9")).toBeGreaterThan(
    1,
  );
  expect(updated.predict({ user: "u20" }, "hit") - updated.predict({ user: "u20" }, "flop")).toBeGreaterThan(
    1,
  );
});

test("a user whom the filter removed stays folded in, and new songs get their names", async () => {
  const before = await trainRecommender(playsOf(early), { factors: 3, minSongs: 3, ...quick });
  const records = [
    { user: "private-person", item: "b1", title: "Named", artist: "Band" },
    { user: "other", item: "z", title: "Zed", artist: "Band" },
  ];
  const updated = await before.update(records);
  expect(ids(updated.userHistory("private-person")).sort()).toEqual(["a1", "b1"]);
  expect(["private-person", "other"].map((user) => updated.recommend({ user })[0].source)).toEqual([
    "fold-in",
    "model",
  ]);
  expect(updated.song("z")).toEqual({ item: "z", title: "Zed", artist: "Band" });
});

test("an unplayed song becomes a played one, and the others are still placed", async () => {
  const { plays, features } = world();
  const before = await trainRecommender([...plays, { user: "gone", item: "n7" }], {
    features,
    factors: 4,
    iterations: 5,
    ...quick,
  });
  const updated = await before.update([{ user: "u1", item: "n1" }], { removeUsers: ["gone"] });
  expect([updated.itemCount, updated.coldStartItemCount]).toEqual([
    before.itemCount,
    before.coldStartItemCount - 1,
  ]);
  const grown = await updated.withSongs([{ ...features[1], id: "n101" }]);
  const unplayed = ids(grown.recommend({ user: "u5" }, { new: true, k: 15 }));
  expect([new Set(unplayed.map(styleOf)), unplayed.includes("n101"), unplayed.includes("n1")]).toEqual([
    new Set(["jazz"]),
    true,
    false,
  ]);
});

test("what cannot be done is refused with the reason", async () => {
  const model = await trainRecommender(playsOf(early), { factors: 2, ...quick });
  await expect(model.removeUsers([...model.users()])).rejects.toThrow(/leave the model with none/);
  await expect(model.update([], { factors: 3 })).rejects.toThrow(/factors does not apply/);
  const out = scratchFolder();
  await exportModel(model, { to: "spark", out });
  await expect((await loadRecommender(out)).update(playsOf(late))).rejects.toThrow(
    /holds no histories.*trainedOn/,
  );
});

test.each(["als", "als-audio", "als-ratings", "ease", "ease-sparse", "item-knn", "popular", "user-knn"])(
  "the first release's %s model can be updated",
  async (name) => {
    const before = await loadRecommender(savedPath(`recs-${name}`));
    const [[gone, kept], [song]] = [before.users(), before.items()];
    const rows = [
      ["newcomer", song, 4],
      ["newcomer", "new-song", 4],
      [kept, "new-song", 4],
    ];
    for (const removeUsers of [[], [gone]]) {
      const updated = await before.update(playsOf(rows), { removeUsers, threads: 1 });
      expect(updated.userCount).toBe(before.userCount + 1 - removeUsers.length);
      const list = updated.recommend({ user: "newcomer" }, { k: 3 });
      expect(list.map(({ score, source }) => Number.isFinite(score) && source)).toEqual(
        Array(3).fill("model"),
      );
    }
  },
);

test("the first release's blend says why it cannot be updated", async () => {
  const blend = await loadRecommender(savedPath("recs-auto"));
  await expect(blend.update([{ user: "u", item: "s" }])).rejects.toThrow(
    /saved without the options of its .* part/,
  );
});
