// List controls and radio, which every kind of model must have. The plays are generated.
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { InputError, readHistory, trainRecommender, UsageError } from "../../src/index.js";
import { collect, playsOf, twoCamps } from "./plays.js";

const rows = twoCamps();
const songs = [...new Set(rows.map(([, song]) => song))].sort();
const heardBy = (user) => rows.filter(([who]) => who === user).map(([, item, value]) => ({ item, value }));
const ids = (list) => list.map(({ item }) => item);
/** Six artists, and every song ending in 1 is a live version of the one ending in 0. */
const items = songs.map((id) => {
  const original = id.replace(/1$/, "0");
  const title = id === original ? `Tune ${id}` : `Tune ${original} (Live)`;
  return { id, title, artist: `Band ${id[0]}${Number(original.slice(1)) % 3}` };
});

describe.each([
  { model: "als", factors: 4, iterations: 4 },
  { model: "als", factors: 4, iterations: 4, explicit: true },
  { model: "ease" },
  { model: "item-knn" },
  { model: "user-knn" },
  { model: "popular" },
  { model: "auto", choice: "als factors=3 iterations=3 + item-knn" },
])("%j", (options) => {
  let model;
  beforeAll(async () => {
    model = await trainRecommender(playsOf(rows), { ...options, items, holdout: 0, threads: 1 });
  });

  test("a filtered page is that part of the whole ranking", () => {
    const query = fc.constantFrom(
      { user: "u0" },
      { user: "nobody" },
      { user: "u1", history: ["a3"] },
      { history: ["a1", "b2"], dislikes: ["a4"], skips: ["b0"] },
    );
    const some = fc.option(fc.subarray([...songs, "unknown"]), { nil: undefined });
    const controls = fc.record({
      exclude: some,
      only: some,
      k: fc.integer({ min: 1, max: 12 }),
      offset: fc.nat(12),
      repeats: fc.boolean(),
    });
    const property = fc.property(query, controls, (who, { exclude, only, k, offset, repeats }) => {
      const whole = model.recommend(who, { k: 100, repeats });
      const allowed = whole.filter(({ item }) => !exclude?.includes(item) && (only?.includes(item) ?? true));
      expect(model.recommend(who, { exclude, only, k, offset, repeats })).toEqual(
        allowed.slice(offset, offset + k),
      );
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test("repeats adds the heard songs and changes no other", () => {
    const heard = ids(heardBy("u0"));
    const all = model.recommend({ user: "u0" }, { k: 100, repeats: true });
    expect(ids(all).sort()).toEqual(songs);
    expect(all.filter(({ item }) => !heard.includes(item))).toEqual(
      model.recommend({ user: "u0" }, { k: 100 }),
    );
  });

  test("batches and groups of queries give the same lists as single calls", async () => {
    const list = { k: 3, offset: 2, exclude: ["a0", "b0"], only: songs.slice(3), repeats: true };
    const queries = [
      { user: "u2" },
      { user: "nobody" },
      { user: "u3", dislikes: ["b4"] },
      { history: ["a2"] },
    ];
    const single = queries.map((query) => model.recommend(query, list));
    expect(model.recommendMany(queries, list)).toEqual(single);
    const streamed = await collect(model.recommendInBatches(["u2"], { ...list, threads: 1 }));
    expect(streamed).toEqual(single[0].map((song, at) => ({ ...song, user: "u2", rank: at + 3 })));
  });

  test("a user with newer plays is their whole history, folded in", () => {
    const newer = [
      { item: "b1", value: 2 },
      { item: heardBy("u0")[0].item, value: 3 },
    ];
    expect(model.recommend({ user: "u0", history: newer })).toEqual(
      model.recommend({ history: [...heardBy("u0"), ...newer] }),
    );
    expect(model.recommend({ user: "u0", history: [] })).toEqual(model.recommend({ user: "u0" }));
    expect(model.recommend({ user: "nobody", history: newer })).toEqual(model.recommend({ history: newer }));
  });

  test("a dislike pushes its neighbours further down than a skip, and lifts no score", () => {
    const history = ["a1", "a2", "b1", "b2"];
    const scoresWith = (feedback) =>
      new Map(model.recommend({ history, ...feedback }, { k: 100 }).map(({ item, score }) => [item, score]));
    const [plain, skipped, disliked] = [{}, { skips: ["a5"] }, { dislikes: ["a5"] }].map(scoresWith);
    expect([plain.has("a5"), skipped.has("a5"), disliked.has("a5")]).toEqual([true, false, false]);
    const sumRanks = (scores) =>
      [...scores.keys()]
        .filter((item) => item !== "a5")
        .reduce((sum, item, rank) => sum + (item[0] === "a" ? rank : 0), 0);
    if (!options.explicit) {
      expect(sumRanks(skipped)).toBeGreaterThan(sumRanks(plain));
      expect(sumRanks(disliked)).toBeGreaterThanOrEqual(sumRanks(skipped));
    }
    const lowered = [...disliked].filter(([item, score]) => score < skipped.get(item) - 1e-5);
    expect(lowered.length).toBeGreaterThan(3);
    for (const [item, score] of disliked) {
      expect(score).toBeLessThanOrEqual(plain.get(item) + 1e-5);
      expect(model.predict({ history, dislikes: ["a5"] }, item)).toBeCloseTo(score, 4);
    }
  });

  test("a playlist repeats no song or version, and never plays an artist twice running", () => {
    const start = fc.constantFrom(
      { items: ["a0"] },
      { items: ["a3", "b3"] },
      { user: "u1" },
      { history: ["b2"] },
      { user: "nobody" },
    );
    const property = fc.property(start, fc.nat(1000), fc.constantFrom(8, 100), (query, seed, k) => {
      const playlist = model.radio(query, { k, seed });
      const given = query.items ?? query.history ?? ids(heardBy(query.user));
      const originals = ids(playlist).map((item) => item.replace(/1$/, "0"));
      expect(new Set(originals).size).toBe(playlist.length);
      expect(originals.filter((item) => given.some((other) => other.replace(/1$/, "0") === item))).toEqual(
        [],
      );
      expect(playlist.filter(({ artist }, at) => artist === playlist[at - 1]?.artist)).toEqual([]);
      expect(playlist.length).toBeGreaterThanOrEqual(8);
      expect(model.radio(query, { k, seed })).toEqual(playlist);
    });
    fc.assert(property, { seed: 1, numRuns: 8 });
  });

  test("the seed varies a playlist, unless variety is 0", () => {
    const count = (variety) =>
      new Set([1, 2, 3, 4].map((seed) => ids(model.radio({ items: ["a2"] }, { k: 6, seed, variety })).join()))
        .size;
    expect([count(0), count(undefined)]).toEqual([1, 4]);
  });
});

describe("one model", () => {
  const records = rows.map(([who, tune, times]) => ({ who, tune, times, note: "x" }));
  let model;
  beforeAll(async () => {
    const columns = { userColumn: "who", itemColumn: "tune", valueColumn: "times" };
    model = await trainRecommender(records, { model: "item-knn", items, holdout: 0, ...columns });
  });

  test("a playlist stays with its seeds, and obeys the filters", () => {
    for (let seed = 0; seed < 20; seed++) {
      const camps = model.radio({ items: ["b3"] }, { k: 8, seed, artistGap: 1 }).map(({ item }) => item[0]);
      expect(camps.join("")).toBe("bbbbbbbb");
    }
    const filtered = model.radio(
      { items: ["Tune b3"] },
      { only: ["a2", "a3", "a4", "a5"], exclude: ["a4"], maxPerArtist: 1 },
    );
    expect(ids(filtered).sort().join()).toMatch(/^(a2,a3|a3,a5)$/);
    const oneArtist = { only: ["a2", "a5", "a8"] };
    expect(model.radio({ user: "u1" }, oneArtist)).toHaveLength(1);
    expect(model.radio({ user: "u1" }, { ...oneArtist, artistGap: 0 })).toHaveLength(3);
  });

  test("a history may have the shape of the training rows", () => {
    const own = records.filter(({ who }) => who === "u0");
    const expected = model.recommend({ history: heardBy("u0") });
    expect(model.recommend({ history: own })).toEqual(expected);
    expect(
      model.recommend({ history: own.map(({ tune, times }) => ({ tune, times: String(times) })) }),
    ).toEqual(expected);
    expect(() => model.recommend({ history: records })).toThrow(/more than one user/);
    expect(() => model.recommend({ history: ["a1", { tune: "a2", tims: 2 }] })).toThrow(
      /Entry 2 of the history/,
    );
  });

  test("a table that yields no song of the model is an error, unless its user is known", async () => {
    for (const history of [await readHistory([]), await readHistory(["x1", "x2"])]) {
      expect(() => model.recommend({ history })).toThrow(InputError);
      expect(() => model.radio({ history })).toThrow(/No song was found|none of the 2 songs.*"x1"/);
      expect(model.recommend({ user: "u0", history })).toEqual(model.recommend({ user: "u0" }));
    }
  });

  test("an audience holds only users whom something links to the song", async () => {
    const fans = model.audience("a3", { k: 100 });
    const expected = [...model.users()].filter(
      (user) => Number(user.slice(1)) % 2 === 0 && !ids(heardBy(user)).includes("a3"),
    );
    expect(fans.map(({ user }) => user).sort()).toEqual(expected.sort());
    expect(await collect(model.audienceInBatches(["a3"], { k: 100 }))).toMatchObject(fans);
  });

  test("users and songs are looked up by id", () => {
    expect([model.hasUser("u0"), model.hasUser("x"), model.song("x"), model.userHistory("x")]).toEqual([
      true,
      false,
      undefined,
      [],
    ]);
    expect(model.song("a1")).toEqual({ item: "a1", title: "Tune a0 (Live)", artist: "Band a0" });
    const byId = (a, b) => a.item.localeCompare(b.item);
    expect(model.userHistory("u0").sort(byId)).toMatchObject(heardBy("u0").sort(byId));
  });

  test.each([
    () => model.recommend({ user: "u0" }, { exclude: "a1" }),
    () => model.recommend({ user: "u0" }, { only: {} }),
    () => model.recommend({ user: "u0" }, { offset: -1 }),
    () => model.recommend({ user: "u0", dislikes: "a1" }),
    () => model.similar({ item: "a1" }, 2),
    () => model.audience("a1", 2),
    () => model.recommendMany({ user: "u0" }),
    () => model.radio({}),
    () => model.radio({ items: [] }),
    () => model.radio({ user: "u0", to: "a1" }),
    () => model.radio({ items: ["a1"] }, 5),
  ])("refuses %s", (call) => {
    expect(call).toThrow(UsageError);
  });
});
