import fc from "fast-check";
import { expect, test } from "vitest";
import { IdIndex } from "../../../src/core/id-index.js";
import { sharedArray } from "../../../src/core/memory.js";
import { buildPlaysDataset } from "../../../src/recs/data/dataset.js";
import { buildPlaysMatrix } from "../../../src/recs/data/matrix.js";
import { scratchFile } from "../../support/files.js";
import { entriesOf, playsOf } from "../plays.js";

const datasetFrom = (rows, settings = {}) =>
  buildPlaysDataset(playsOf(rows), { explicit: false, binary: false, ...settings }, {});

const kept = ({ feedback, users, items }) =>
  entriesOf(
    feedback.matrix,
    (row) => users.idAt(row),
    (column) => items.idAt(column),
  );

const someRows = fc.array(fc.tuple(fc.nat(7), fc.nat(9), fc.integer({ min: 1, max: 9 })), {
  minLength: 1,
  maxLength: 70,
  size: "max",
});

test("plays add up and the last rating wins", async () => {
  await fc.assert(
    fc.asyncProperty(someRows, fc.boolean(), async (rows, explicit) => {
      const expected = {};
      for (const [user, item, value] of rows) {
        expected[`${user} ${item}`] = value + (explicit ? 0 : (expected[`${user} ${item}`] ?? 0));
      }
      expect(kept(await datasetFrom(rows, { explicit }))).toEqual(expected);
    }),
  );
});

test("a table of many tasks, users and songs gives the same matrix on any number of threads", async () => {
  const [length, userCount, itemCount] = [2_300_000, 1009, 2003];
  const ids = (count) => IdIndex.of(Array.from({ length: count }, (_, at) => String(at)));
  const [user, item, value] = [Int32Array, Int32Array, Float32Array].map((type) => sharedArray(type, length));
  for (let at = 0; at < length; at++) {
    user[at] = at % userCount;
    item[at] = at % itemCount;
    value[at] = at;
  }
  const plays = { users: ids(userCount), items: ids(itemCount), user, item, value };
  const period = userCount * itemCount;
  for (const threads of [1, 3]) {
    const { matrix, itemOrder } = await buildPlaysMatrix(plays, { repeats: "last" }, { threads });
    expect(matrix.indices.length).toBe(period);
    // Each value is the number of its row, so it says whose it is, and whether a later row repeats it.
    const misplaced = matrix.values.findIndex(
      (row, at) =>
        matrix.indices[at] !== at % itemCount ||
        row % userCount !== Math.floor(at / itemCount) ||
        row % itemCount !== itemOrder[at % itemCount] ||
        row + period < length,
    );
    expect(misplaced).toBe(-1);
  }
});

test("limits are counted before either cut, and every row is kept or counted", async () => {
  const limit = fc.integer({ min: 1, max: 4 });
  await fc.assert(
    fc.asyncProperty(someRows, limit, limit, limit, async (rows, minSongs, minListeners, slack) => {
      const partners = (side, id) =>
        new Set(rows.filter((row) => row[side] === id).map((row) => row[1 - side])).size;
      const maxSongs = minSongs + slack;
      const staying = rows.filter(
        ([user, item]) =>
          partners(0, user) >= minSongs && partners(0, user) <= maxSongs && partners(1, item) >= minListeners,
      );
      const cleaning = datasetFrom(rows, { minSongs, maxSongs, minListeners });
      if (staying.length === 0)
        return void (await expect(cleaning).rejects.toThrow(/Cleaning left no row.*Loosen/));
      const dataset = await cleaning;
      const { summary } = dataset;
      expect(kept(dataset)).toEqual(kept(await datasetFrom(staying)));
      expect([summary.users, summary.items]).toEqual(
        [0, 1].map((side) => new Set(staying.map((row) => row[side])).size),
      );
      expect(summary.rows).toBe(staying.length);
      expect(Object.values(summary.skipped).reduce((a, b) => a + b, summary.rows)).toBe(rows.length);
    }),
  );
});

test("Liang's protocol counts a user's songs after the rare ones have gone", async () => {
  const rows = [
    ["a", "x"],
    ["a", "y"],
    ["b", "x"],
    ["b", "y"],
    ["c", "x"],
    ["c", "rare"],
  ];
  const limits = { minSongs: 2, minListeners: 2 };
  expect((await datasetFrom(rows, limits)).summary.users).toBe(3);
  expect((await datasetFrom(rows, { ...limits, split: "liang" })).summary.skipped).toEqual({
    "song with fewer than 2 listeners": 1,
    "user with fewer than 2 songs": 1,
  });
});

test("mismatched songs go first, with the users who had no others", async () => {
  const mismatches = scratchFile(
    "m.txt",
    "ERROR: <bad TR1> a  -  b  !=  c  -  d\nERROR: <fine TR2> a  -  b  !=  c  -  d\n",
  );
  const acceptedMatches = scratchFile("a.txt", "9d8\n< ERROR: <fine TR2> a  -  b  !=  c  -  d\n");
  const rows = [
    ["a", "bad"],
    ["a", "fine"],
    ["a", "x"],
    ["b", "bad"],
    ["c", "bad"],
    ["c", "x"],
  ];
  const { summary } = await datasetFrom(rows, { mismatches, acceptedMatches, minSongs: 2 });
  expect(summary.skipped).toEqual({ "mismatched song": 3, "user with fewer than 2 songs": 1 });
  expect(summary.beforeFilter).toMatchObject({ rows: 3, users: 2, items: 2 });
  expect((await datasetFrom(rows, { mismatches, acceptedMatches })).summary.users).toBe(2);
});

test("an outlier listener goes, and a mere fan stays", async () => {
  const listener = (user, songs, plays) => Array.from({ length: songs }, (_, song) => [user, song, plays]);
  const rows = [1, 1, 2, 2, 2, 3, 3, 4, 12].flatMap((plays, user) => listener(user, 5, plays));
  const all = [...rows, ...listener("bot", 195, 67)];
  expect((await datasetFrom(all, { dropOutliers: true })).summary.skipped).toEqual({
    "outlier listener": 195,
  });
  expect((await datasetFrom(all, { maxPlays: 59 })).summary.skipped).toEqual({
    "user with more than 59 plays": 200,
  });
});

test("counts are added up before they are scaled or made binary, and stay finite", async () => {
  const rows = [
    ["a", "x", 1],
    ["a", "y", 2],
    ["a", "y", 3],
    ["b", "x", 9],
  ];
  const scaled = await datasetFrom(rows, { scaleTo: [1, 5] });
  expect(kept(scaled)).toEqual({ "a x": 1, "a y": 3, "b x": 5 });
  expect(scaled.feedback.explicit).toBe(true);
  expect(kept(await datasetFrom([["a", "x", 2]], { scaleTo: [1, 5] }))).toEqual({ "a x": 5 });
  expect(kept(await datasetFrom([...rows, ["b", "y", -2]], { binary: true }))).toEqual({
    "a x": 1,
    "a y": 1,
    "b x": 1,
    "b y": 0,
  });
  await expect(datasetFrom([["a", "x", 1e20]], { explicit: true })).rejects.toThrow(/too large for a rating/);
  expect(
    kept(
      await datasetFrom([
        ["a", "x", 3e38],
        ["a", "x", 3e38],
      ]),
    )["a x"],
  ).toBeLessThan(Infinity);
  await expect(
    datasetFrom([
      ["a", "x", 0],
      ["a", "y", -1],
    ]),
  ).rejects.toThrow(/No play count.*above 0/);
});
