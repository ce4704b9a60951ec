// Conditions, takedowns, tastes, paths and mixes, through recommenders of several kinds. The plays are generated.
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { Random } from "../../src/compute/random.js";
import { InputError, loadRecommender, readPlays, trainRecommender } from "../../src/index.js";
import { collect } from "../recs/plays.js";
import { earmark, earmarkJson } from "../support/cli.js";
import { describeOnRealData, realData, scratchFile, scratchFolder } from "../support/files.js";

// Songs lie on a line, and each user plays a stretch of it. The rock end has five times the listeners.
const SONGS = 120;
const random = new Random(3);
const plays = Array.from({ length: 480 }).flatMap((_, user) => {
  const start = user % 6 === 0 ? 45 + random.below(60) : random.below(45);
  const songs = random.shuffle([...Array(16).keys()]).slice(0, 9);
  return songs.map((step) => ({ user: `u${user}`, item: `s${start + step}`, plays: 1 + random.below(3) }));
});
const items = Array.from({ length: SONGS }, (_, at) => ({
  id: `s${at}`,
  title: `Tune ${at}`,
  artist: `Band ${Math.floor(at / 3)}`,
  genre: at < 60 ? "Rock" : "Jazz",
  explicit: at % 5 === 4 ? undefined : at % 2 === 0,
  year: 1900 + at,
}));
const ids = (list) => list.map(({ item }) => item);
const places = (list) => ids(list).map((item) => Number(item.slice(1)));
const train = (options) => trainRecommender(plays, { items, holdout: 0, threads: 1, ...options });

describe.each([{ model: "als", factors: 16, iterations: 6 }, { model: "item-knn" }])("%j", (options) => {
  let model;
  beforeAll(async () => (model = await train(options)));
  const twoTastes = ["s20", "s100"];

  test("a list with conditions is the whole list less the songs that fail them", () => {
    const query = fc.constantFrom({ user: "u1" }, { history: twoTastes }, {});
    const property = fc.property(
      query,
      fc.boolean(),
      fc.nat(SONGS),
      fc.nat(8),
      (who, explicit, since, offset) => {
        const where = { explicit, year: { gte: 1900 + since } };
        const passes = ({ item }) => item.slice(1) >= since && items[item.slice(1)].explicit === explicit;
        const whole = model.recommend(who, { k: SONGS }).filter(passes);
        expect(model.recommend(who, { where, offset })).toEqual(whole.slice(offset, offset + 10));
        const similar = model.similar({ item: "s50" }, { k: SONGS }).filter(passes);
        expect(model.similar({ item: "s50" }, { where })).toEqual(similar.slice(0, 10));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 15 });
  });

  test("each of two distant tastes gets three places in ten, unless balance is off", () => {
    const countJazz = (list) => list.filter(({ genres }) => genres === "Jazz").length;
    const lists = [1, 2, 3].map((seed) => model.radio({ items: twoTastes }, { k: 10, seed }));
    for (const list of [model.recommend({ history: twoTastes }), ...lists]) {
      expect(countJazz(list)).toBeGreaterThanOrEqual(3);
      expect(countJazz(list)).toBeLessThanOrEqual(7);
    }
    const history = ["s18", "s20", "s22", "s100"];
    const plain = model.recommend({ history }, { k: SONGS, balance: false });
    const scores = plain.map(({ score }) => score);
    expect(scores).toEqual(scores.toSorted((a, b) => b - a));
    expect(ids(model.recommend({ history }, { k: SONGS })).sort()).toEqual(ids(plain).sort());
    expect(ids(model.recommend({ history }, { k: 4, offset: 4 }))).toEqual(
      ids(model.recommend({ history })).slice(4, 8),
    );
  });

  test("a path leads from one song to another by small steps", () => {
    const path = places(model.radio({ items: ["s5"], to: "Band 36 - Tune 110" }, { k: 20 }));
    expect([path[0], path.at(-1), new Set(path).size]).toEqual([5, 110, 20]);
    expect(Math.max(...path.slice(1).map((song, at) => Math.abs(song - path[at])))).toBeLessThan(16);
    const clean = model.radio({ items: ["s5"], to: "s110" }, { k: 9, where: "explicit=false" });
    expect(clean.map(({ item }) => model.song(item).explicit)).toEqual(Array(9).fill(false));
  });

  test("mixes part a history into named tastes", () => {
    const history = ["s9", "s10", "s11", "s14", "s99", "s100", "s104"];
    const mixes = model.mixes({ history }, { k: 4, artistGap: 0 });
    expect(mixes.map(({ name }) => name)).toEqual(["Rock: Band 3 and Band 4", "Jazz: Band 33 and Band 34"]);
    expect(mixes.map(({ songs }) => songs.map(({ genres }) => genres[0]).join(""))).toEqual(["RRRR", "JJJJ"]);
    const all = model.mixes({ history }, { mixes: 4, k: 8 }).flatMap(({ songs }) => ids(songs));
    expect(new Set([...all, ...history]).size).toBe(32 + history.length);
    expect(() => model.mixes({ user: "nobody" })).toThrow(InputError);
  });

  test("similar artists are the neighbours on the line", () => {
    const found = model.similar({ artist: "band 10" }, { k: 2 });
    expect(found.map(({ artist }) => artist).sort()).toEqual(["Band 11", "Band 9"]);
    expect(model.similar({ artist: "Band 10" }, { k: 1, where: "year>=1936" })[0].artist).toBe("Band 12");
    expect(() => model.similar({ artist: "Band" })).toThrow(/no song by "Band". Did you mean/);
  });

  test("a radio from seeds leans toward its user, and passes over seeds that it cannot follow", () => {
    const mean = (history) => {
      const list = places(model.radio({ items: ["s30"], history }, { k: 6, variety: 0, artistGap: 0 }));
      return list.reduce((a, b) => a + b) / list.length;
    };
    expect(mean(["s40", "s41"])).toBeGreaterThan(mean(["s19", "s20"]));
    const heard = ids(model.userHistory("u1"));
    const personal = ids(model.radio({ items: [heard[0]], user: "u1" }));
    expect(personal.filter((item) => heard.includes(item))).toEqual([]);
    const changed = model.changeCatalogue({ songs: [{ item: "new" }], remove: ["s2"] });
    expect(changed.radio({ items: ["nothing", "new", "s2", "s30"] })).toEqual(
      changed.radio({ items: ["s30"] }),
    );
    expect(() => changed.radio({ items: ["nothing"] })).toThrow(/no song with the id "nothing"/);
  });

  test("a removed song is nowhere, through saving and later plays, until it is restored", async () => {
    const [{ item: gone }] = model.recommend({ history: ["s30"] });
    const fan = plays.find(({ item }) => item === gone).user;
    const folder = `${scratchFolder()}/model`;
    await (await model.update([], { removeItems: [gone, "later"] })).save(folder);
    const more = [gone, "later", "s30"].flatMap((item) =>
      ["x", "y"].map((user) => ({ user, item, plays: 9 })),
    );
    const later = await (await loadRecommender(folder)).update(more);
    const everything = [
      later.recommend({ history: ["s30", "s100"] }, { k: 200, repeats: true }),
      later.recommend({}, { only: [gone, "later"] }),
      await collect(later.recommendInBatches(["x", "u1"], { k: 200, repeats: true })),
      await collect(later.audienceInBatches("all", { k: 1 })),
      later.similar({ item: "s30" }, { k: 200 }),
      later.similar({ artist: "Band 11" }, { k: 50 }),
      later.radio({ items: ["s30"] }, { k: 200, artistGap: 0 }),
      later.radio({ items: ["s20"], to: "s40" }, { k: 40 }),
      later.mixes({ user: fan }),
      [gone, "later", "tune"].map((text) => later.findSongs(text, { k: 200 })),
      later.explain({ user: "x" }, "s25").because,
      [later.userHistory("x"), [...later.items()], later.song(gone), later.topItemsByFactor({ k: 200 })],
    ];
    expect(JSON.stringify(everything)).not.toMatch(new RegExp(`"(${gone}|later)"`));
    expect(later.predict({ user: "u1" }, gone)).toBeNull();
    expect(() => later.similar({ item: gone })).toThrow(/was removed/);
    const restored = await later.update([], { restoreItems: [gone] });
    expect(ids(restored.recommend({}, { k: 200 }))).toContain(gone);
  });
});

describe("one model", () => {
  let model;
  beforeAll(async () => (model = await train({ model: "item-knn" })));

  test("it takes its own output, names, sets and bigints", async () => {
    const first = model.recommend({ user: "u1" }, { k: 3 });
    expect(model.recommend({ user: "u1" }, { k: 3, exclude: first })).toEqual(
      model.recommend({ user: "u1" }, { k: 3, offset: 3 }),
    );
    const batches = await collect(model.recommendInBatches(["u1", "u2"], { k: 2 }));
    for (const only of [first, batches, model.findSongs("tune 11"), [model.song("s100")]])
      expect(new Set(ids(model.recommend({}, { k: 50, only })))).toEqual(new Set(ids(only)));
    expect(ids(model.recommend({ history: model.userHistory("u1") }, { balance: false }))).toEqual(
      ids(model.recommend({ user: "u1" })),
    );
    expect(
      model.recommend({ history: new Set(["Tune 3", "Band 1 - Tune 4"]), dislikes: ["tune 5"] }),
    ).toEqual(model.recommend({ history: ["s3", "s4"], dislikes: ["s5"] }));
    expect(model.recommend({})).toEqual(model.recommend({ user: "nobody" }));
    const numbered = await trainRecommender(
      plays.map(({ user, item }) => ({ user: user.slice(1), item: item.slice(1) })),
      { model: "item-knn", holdout: 0 },
    );
    expect(numbered.recommend({ user: 1n, history: [3n] }, { exclude: [4n] })).toEqual(
      numbered.recommend({ user: "1", history: [3] }, { exclude: ["4"] }),
    );
  });

  test("a long array of ids may be changed between calls", () => {
    const only = Array.from({ length: 300 }, (_, at) => `x${at}`);
    for (const item of ["s1", "s2", "s2"]) {
      only[7] = item;
      expect(ids(model.recommend({}, { only }))).toEqual([item]);
    }
    expect(model.recommend({}, { only, where: "explicit=false" })).toEqual([]);
  });

  test.each(["", null, undefined])(
    "a pair whose song or user is %j gets an answer with no score",
    async (blank) => {
      const pairs = [
        { user: "u1", item: blank },
        { user: "u1", item: "s30" },
        { user: blank, item: "s30" },
      ];
      const scores = (await collect(model.predictInBatches(pairs))).map(({ score }) => score);
      expect(scores).toEqual([null, model.predict({ user: "u1" }, "s30"), null]);
    },
  );

  test("the command line changes the catalogue, and lists by it", async () => {
    const folder = `${scratchFolder()}/model`;
    await model.save(folder);
    const table = scratchFile(
      "today.csv",
      "id,explicit,regions\ns31,false,DE|FR\ns32,true,DE\nnew,false,DE\n",
    );
    const update = earmarkJson(["recs", "update", folder, "--items", table, "--remove-items", "Tune 33"]);
    expect(update.catalogue).toEqual({ added: 1, edited: 2, removed: 1, restored: 0 });
    const where = ["--where", "regions=DE", "--where", "explicit=false"];
    expect(earmarkJson(["recs", "find", folder, ...where, "tune"])).toMatchObject([
      { item: "s31", title: "Tune 31", explicit: false, year: 1931, regions: "DE|FR" },
    ]);
    const mixes = earmark([
      "recs",
      "mixes",
      folder,
      "--user",
      "u0",
      ...where,
      "--repeats",
      "--format",
      "csv",
    ]);
    expect(mixes.stdout).toMatch(/^mix,name,item,rank,.*\n\d,.*,s31,1,/);
  });
});

describeOnRealData("on Last.fm", () => {
  test("jazz seeds get jazz beside metal, and a skip keeps most of a list", async () => {
    const table = await readPlays(realData("splits", "lastfm-train.tsv"));
    const model = await trainRecommender(table, { items: realData("lastfm", "artists.dat"), holdout: 0 });
    const list = model.recommend({ history: ["Miles Davis", "John Coltrane", "Slayer"] });
    const count = (pattern) => list.filter(({ title }) => pattern.test(title)).length;
    expect(
      count(/Monk|Getz|Dexter Gordon|Chet Baker|Hancock|Rollins|Shorter|Mingus|Mulligan/),
    ).toBeGreaterThan(2);
    expect(count(/Megadeth|Sabbath|Motörhead|Pantera|Maiden|Metallica|Kreator/)).toBeGreaterThan(2);
    const history = ["Led Zeppelin", "Iron Maiden"];
    const before = ids(model.recommend({ history }));
    const after = ids(model.recommend({ history, skips: ["Black Sabbath"] }));
    expect(after.filter((song) => before.includes(song)).length).toBeGreaterThanOrEqual(7);
  });
});
