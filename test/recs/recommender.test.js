import { beforeAll, expect, test } from "vitest";
import { InputError, UsageError } from "../../src/core/errors.js";
import { readHistory } from "../../src/io/readers/history.js";
import { getEngine, createRecommender } from "../../src/recs/recommender.js";
import { createRecommenderState } from "../../src/recs/state.js";
import { trainRecommender } from "../../src/workflows/recs.js";
import { collect, playsOf, twoCamps } from "./plays.js";

const special = {
  a0: ["Beyoncé", "Déjà Vu"],
  a1: ["The Kites", "Help!"],
  b0: ["Other", "Help!"],
  b1: ["Other", "1979"],
};
const items = [..."ab"].flatMap((camp) =>
  Array.from({ length: 15 }, (_, at) => {
    const id = `${camp}${at}`;
    const [artist, title] = special[id] ?? [`Band ${camp}${at % 2}`, `Tune ${id}`];
    return { id, artist, title, genres: at < 5 ? "Jazz|Soul" : "Rock" };
  }),
);
const rows = [...twoCamps(), ["light", "b3", 2], ["light", "b4", 1]];
const ids = (songs) => songs.map(({ item }) => item);

let model;
beforeAll(async () => {
  model = await trainRecommender(playsOf(rows), { items, factors: 4, minSongs: 3, solver: "exact" });
});

test("a user removed by the activity filter is folded in, alone or in a batch", async () => {
  const history = [{ item: "b3", value: 2 }, "b4"];
  const expected = model.recommend({ history });
  expect(expected[0].source).toBe("fold-in");
  expect(model.recommend({ user: "light" })).toEqual(expected);
  expect(model.recommend({ history: ["b3", "b4", "b3"] })).toEqual(expected);
  const streamed = await collect(model.recommendInBatches(["nobody", "light", "u0"], { k: 1 }));
  expect(streamed.map(({ user, source }) => `${user} ${source}`)).toEqual([
    "nobody popular",
    "light fold-in",
    "u0 model",
  ]);
  expect(streamed[1]).toEqual({ ...expected[0], user: "light", rank: 1 });
});

test.each([
  { model: "item-knn" },
  { model: "user-knn" },
  { model: "ease" },
  { model: "ease", exactLimit: 0 },
  { model: "auto", choice: "ease + item-knn" },
])("songs that nothing in a history leads to are called popular, and come so: %j", async (options) => {
  const fitted = await trainRecommender(playsOf(rows), { ...options, holdout: 0 });
  const listeners = (song) => rows.filter(([, item]) => item === song).length;
  for (const who of [{ user: "u0" }, { history: ["a1", "a2"] }]) {
    const list = fitted.recommend(who, { k: 100 });
    const filler = list.filter(({ source }) => source === "popular");
    expect(filler).toEqual(list.filter(({ item }) => item[0] === "b"));
    const counts = ids(filler).map(listeners);
    expect(counts).toEqual(counts.toSorted((a, b) => b - a));
    expect(fitted.explain(who, "b0")).toMatchObject({ source: "popular", because: [] });
  }
  const streamed = await collect(fitted.recommendInBatches(["u0"], { k: 100 }));
  expect(streamed).toMatchObject(fitted.recommend({ user: "u0" }, { k: 100 }));
});

test("a genre narrows any list, that of a new user too, and a cap limits each artist", async () => {
  for (const user of ["u0", "nobody"]) {
    const all = model.recommend({ user }, { k: 100 });
    const soul = all.filter(({ genres }) => genres.includes("Soul"));
    const firsts = all.filter(({ artist }, at) => all.findIndex((song) => song.artist === artist) === at);
    expect(model.recommend({ user }, { genre: "soul", k: 4 })).toEqual(soul.slice(0, 4));
    expect(model.recommend({ user }, { maxPerArtist: 1 })).toEqual(firsts);
    expect(ids(await collect(model.recommendInBatches([user], { maxPerArtist: 1 })))).toEqual(ids(firsts));
  }
  expect(() => model.recommend({ user: "u0" }, { genre: "Polka" })).toThrow(/Choose Jazz, Rock or Soul/);
});

test("songs are found by name, whatever the case, accents and punctuation", () => {
  expect(ids(model.findSongs("deja BEYON"))).toEqual(["a0"]);
  expect(ids(model.findSongs("help")).sort()).toEqual(["a1", "b0"]);
  expect(model.findSongs("")).toEqual([]);
  expect(model.similar({ item: "the kites - help" })).toEqual(model.similar({ item: "a1" }));
  expect(() => model.similar({ item: "Help!" })).toThrow(/could be .*The Kites - Help!/);
  expect(() => model.audience("1979")).toThrow(/no song with the id "1979"/);
});

test("a personal history is matched by artist and title, and across editions", async () => {
  const listens = [
    { artist: "BEYONCE feat. Someone", title: "Deja vu" },
    { artist: "Kites", title: "Help! - Remastered 2009" },
    { artist: "Nobody", title: "Help!" },
  ];
  for (const history of [listens, await readHistory(listens)]) {
    expect(model.matchHistory(history)).toEqual({ matched: 2, unmatched: ["Nobody - Help!"] });
    expect(model.recommend({ history })).toEqual(model.recommend({ history: ["a0", "a1"] }));
  }
});

test("a catalogue of artists matches a history of songs by their artists", async () => {
  const plain = await trainRecommender(playsOf(rows), { model: "popular", holdout: 0 });
  expect(() => plain.findSongs("x")).toThrow(/knows no titles.*`items`/);
  const named = await plain.withItems([
    { id: "a1", name: "The Kites" },
    { id: "a2", name: "Help!" },
  ]);
  const history = [
    { artist: "the kites", title: "One" },
    { artist: "the kites", title: "Two" },
    { artist: "Nobody", title: "Help!" },
  ];
  expect(ids(named.recommend({ history }, { k: 100 }))).not.toContain("a1");
  expect(ids(named.recommend({ history }, { k: 100 }))).toContain("a2");
});

test("to a model of ratings a listed song is a liked one, and the last rating wins", async () => {
  const rated = await trainRecommender(playsOf(rows), { explicit: true, holdout: 0, reg: 1 });
  const top = rated.recommend({ history: [{ item: "a1", value: 5 }] });
  expect(rated.recommend({ history: ["a1"] })).toEqual(top);
  expect(rated.recommend({ history: await readHistory(["a1"]) })).toEqual(top);
  expect(
    rated.recommend({
      history: [
        { item: "a1", value: 1 },
        { item: "a1", value: 5 },
      ],
    }),
  ).toEqual(top);
});

test("an explanation names songs of the history, and they add up to the score", () => {
  const [{ item }] = model.recommend({ user: "light" });
  const { because, score, rest, isHeard } = model.explain({ user: "light" }, item);
  expect([isHeard, model.explain({ user: "light" }, "b3").isHeard]).toEqual([false, true]);
  expect(ids(because).sort()).toEqual(["b3", "b4"]);
  expect(because[0].contribution + because[1].contribution).toBeCloseTo(score, 4);
  expect(rest).toBeCloseTo(0, 4);
});

test("factors multiply to the score, and their ends are their extremes", () => {
  const [user, song] = [model.factorsOf({ user: "u0" }), model.factorsOf({ item: "a3" })];
  expect(user.reduce((total, value, at) => total + value * song[at], 0)).toBeCloseTo(
    model.predict({ user: "u0" }, "a3"),
    5,
  );
  const ends = model.factorEnds({ k: 2 });
  const second = items.map(({ id }) => model.factorsOf({ item: id })[1]);
  expect(ends).toHaveLength(4);
  expect([ends[1].high[0].score, ends[1].low[0].score]).toEqual([Math.max(...second), Math.min(...second)]);
});

test("a model built from factors and ids alone recommends and is evaluated", async () => {
  const { state, users, catalogue } = getEngine(model);
  const parts = {
    kind: "als",
    model: state.model,
    explicit: false,
    users: users.select(Array(40).keys()),
    items: catalogue.ids,
  };
  const bare = createRecommender(createRecommenderState(parts), { name: "als", options: {}, metrics: {} });
  const list = bare.recommend({ user: "u0" }, { k: 100 });
  expect([list.length, list[0].source, list[0].item[0]]).toEqual([30, "model", "a"]);
  expect((await bare.evaluate(playsOf(twoCamps()))).metrics.auroc).toBeGreaterThan(0.7);
});

test.each([
  [() => model.recommend("u0"), UsageError],
  [() => model.recommend(), UsageError],
  [() => model.recommend({ user: "u0" }, 2), UsageError],
  [() => model.recommend({ user: "u0", k: 3 }), UsageError],
  [() => model.recommend({ user: "u0" }, { k: 0 }), UsageError],
  [() => model.recommend({ user: "u0" }, { n: 3 }), UsageError],
  [() => model.recommend({ history: "a1" }), UsageError],
  [() => model.recommend({ history: [{ item: "a1", value: NaN }] }), UsageError],
  [() => model.recommend({ history: [{ song: "a1" }] }), UsageError],
  [() => model.similar({}), UsageError],
  [() => model.similar({ user: "u0" }, { genre: "Rock" }), UsageError],
  [() => model.similar({ user: "nobody" }), InputError],
  [() => model.explain({ user: "u0" }, "nothing"), InputError],
])("refuses %s", (call, type) => {
  expect(call).toThrow(type);
});

test("a stream stops on the signal", async () => {
  const signal = AbortSignal.abort(new Error("stopped"));
  await expect(collect(model.recommendInBatches("all", { signal }))).rejects.toThrow("stopped");
});
