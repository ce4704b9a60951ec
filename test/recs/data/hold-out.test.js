import fc from "fast-check";
import { expect, test } from "vitest";
import { bincount } from "../../../src/compute/sparse.js";
import { buildPlaysDataset } from "../../../src/recs/data/dataset.js";
import { splitDataset } from "../../../src/recs/data/hold-out.js";
import { markHeldOut } from "../../../src/recs/data/split.js";
import { compareRecommenders } from "../../../src/workflows/recs.js";
import { entriesOf, playsOf, twoCamps } from "../plays.js";

async function split(rows, settings) {
  const plays = playsOf(rows);
  const dataset = await buildPlaysDataset(plays, {}, {});
  const trial = await splitDataset(dataset, plays, { split: "user", holdout: 0.2, seed: 1, ...settings }, {});
  const entries = (matrix) => entriesOf(matrix, trial.userAt, trial.itemAt);
  return { trial, entries, train: entries(trial.train), test: entries(trial.test) };
}

test("the per-user split parts each user's songs by the share, and leaves everyone in training", async () => {
  const pairs = fc.uniqueArray(fc.tuple(fc.nat(5), fc.nat(14)), {
    selector: String,
    minLength: 1,
    size: "large",
  });
  await fc.assert(
    fc.asyncProperty(pairs, fc.constantFrom(0.2, 0.5, 0.99), fc.nat(), async (rows, holdout, seed) => {
      const { train, test: held } = await split(rows, { holdout, seed });
      expect([...Object.keys(train), ...Object.keys(held)].sort()).toEqual(
        rows.map((row) => row.join(" ")).sort(),
      );
      for (const user of new Set(rows.map(([id]) => id))) {
        const songs = rows.filter(([id]) => id === user).length;
        const heldOut = Object.keys(held).filter((key) => key.startsWith(`${user} `));
        expect(heldOut).toHaveLength(Math.min(songs - 1, Math.round(holdout * songs)));
      }
    }),
  );
});

test("every song of a user is as likely to be held out", () => {
  const offsets = Int32Array.from({ length: 4001 }, (_, row) => 5 * row);
  const held = [0, 0, 0, 0, 0];
  markHeldOut({ offsets, share: 0.4, seed: 3 }).forEach((part, at) => (held[at % 5] += part / 4000));
  for (const share of held) expect(Math.abs(share - 0.4)).toBeLessThan(0.03);
});

test("the order of songs, which breaks ties, owes nothing to the held-out rows", async () => {
  const rows = Array.from({ length: 4000 }, (_, at) => [at % 199, Math.floor(at / 2)]);
  const { trial } = await split(
    [...rows, ...Array.from({ length: 2000 }, (_, at) => [at % 199, `once${at}`])],
    { holdout: 0.5 },
  );
  const trained = bincount(trial.train.indices, trial.train.columns);
  expect([...trained]).toEqual([...trained].sort((a, b) => b - a));
  expect(trained.at(-1)).toBe(1);
  // Of the songs with one training listener, those with another held out must not come first.
  const tied = [...trained.keys()].filter((song) => trained[song] === 1);
  const isHeld = bincount(trial.test.indices, trial.test.columns);
  const shareHeld = (songs) => songs.filter((song) => isHeld[song]).length / songs.length;
  expect(Math.abs(shareHeld(tied.slice(0, 500)) - shareHeld(tied.slice(-500)))).toBeLessThan(0.1);
});

test("the split by time cuts rows, so that no later play adds to a training count", async () => {
  const rows = [
    ["a", "x", 1, 50],
    ["a", "x", 2, 10],
    ["a", "y", 1, 20],
    ["b", "x", 1, 30],
    ["b", "z", 4, 40],
  ];
  const { train, test: held, trial } = await split(rows, { split: "time", holdout: 0.4 });
  expect(train).toEqual({ "a x": 2, "a y": 1, "b x": 1 });
  expect(held).toEqual({ "a x": 1, "b z": 4 });
  expect(trial.about.from).toBe("1970-01-01T00:00:40.000Z");
});

test("a split from a date reveals the earlier half of a newcomer's rows, and tests the rest", async () => {
  const day = 86_400;
  const early = [..."wxyz"].map((song) => ["old", song, 1, 0]);
  const late = [..."zyxw"].map((song, at) => ["new", song, 1, (9 - at) * day]);
  const rows = [...early, ...late, ["old", "v", 1, 2 * day]];
  const { train, test: held, trial, entries } = await split(rows, { split: "time", testFrom: "1970-01-03" });
  expect(Object.keys(train)).toHaveLength(4);
  expect(entries(trial.revealed)).toEqual({ "new w": 1, "new x": 1 });
  expect(held).toEqual({ "new y": 1, "new z": 1, "old v": 1 });
  expect(trial.about).toMatchObject({ holdout: 5 / 9, foldedIn: { users: 1, pairs: 2 } });
  const { result } = await compareRecommenders(playsOf(rows), {
    model: "next",
    testFrom: new Date(2000 * day),
    threads: 1,
  });
  expect([result.split.method, result.evaluation.users]).toEqual(["time", 2]);
  await expect(split(rows, { split: "time", testFrom: "1971-01-01" })).rejects.toThrow(/no rows from 1971/);
  for (const testFrom of ["01/02/1970", "soon"])
    await expect(compareRecommenders(playsOf(rows), { testFrom })).rejects.toThrow(/such as 2024-06-01/);
});

test.each([
  [[["a", "x"]], /no times.*`timeColumn`/],
  [
    [
      ["a", "x", 1, 5],
      ["a", "y", 1, NaN],
    ],
    /1 row without a time/,
  ],
  [
    [
      ["a", "x", 1, 5],
      ["a", "y", 1, 5],
    ],
    /the same time/,
  ],
])("the split by time refuses %j", async (rows, message) => {
  await expect(split(rows, { split: "time" })).rejects.toThrow(message);
});

test("Liang's split keeps validation and test users out of training, and folds in 80% of each", async () => {
  const { trial, entries, test: held } = await split(twoCamps(), { split: "liang", heldOutUsers: 6 });
  expect([trial.train.rows, trial.revealed.rows, trial.test.rows]).toEqual([28, 6, 6]);
  expect([trial.revealed.indices.length, trial.test.indices.length]).toEqual([36, 12]);
  const users = new Set(Object.keys(held).map((key) => key.split(" ")[0]));
  const theirs = twoCamps().filter(([user]) => users.has(user));
  expect({ ...entries(trial.revealed), ...held }).toEqual(
    Object.fromEntries(theirs.map(([user, song, plays]) => [`${user} ${song}`, plays])),
  );
  await expect(split(twoCamps(), { split: "liang", heldOutUsers: 20 })).rejects.toThrow(/under half/);
});
