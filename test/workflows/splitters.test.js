import fc from "fast-check";
import { expect, test } from "vitest";
import { EarmarkError, kFold, splitByTime, splitByUser, trainTestSplit } from "../../src/index.js";

const rows = Array.from({ length: 60 }, (_, id) => ({
  id,
  user: `u${id % 6}`,
  time: new Date(2020, 0, 1 + ((id * 7) % 30)),
  genre: id < 40 ? "rock" : "jazz",
}));
const column = (name, part = rows) => part.map((row) => row[name]);
const count = (values, wanted) => values.filter((value) => value === wanted).length;
const seeds = fc.integer({ min: 0, max: 1000 });

test("every split holds each row once, in order, and its indices point to its rows", () => {
  fc.assert(
    fc.property(seeds, fc.double({ min: 0.1, max: 0.8, noNaN: true }), (seed, holdout) => {
      const splits = [
        trainTestSplit(rows, { seed, holdout }),
        splitByUser(rows, { seed, holdout }),
        splitByTime(rows, { holdout }),
        ...kFold(rows, { seed }),
      ];
      for (const { train, test, trainIndices, testIndices } of splits) {
        expect([column("id", train), column("id", test)]).toEqual([trainIndices, testIndices]);
        expect(trainIndices).toEqual(column("id").filter((id) => !testIndices.includes(id)));
        expect(Math.min(train.length, test.length)).toBeGreaterThan(0);
      }
    }),
  );
});

test("classes and users are spread in proportion, and groups are kept whole", () => {
  fc.assert(
    fc.property(seeds, (seed) => {
      const stratified = { seed, stratify: column("genre") };
      for (const { test } of [trainTestSplit(rows, stratified), ...kFold(rows, stratified)]) {
        expect([test.length, count(column("genre", test), "jazz")]).toEqual([12, 4]);
      }
      const grouped = { seed, groups: column("user") };
      for (const { train, test } of [trainTestSplit(rows, grouped), ...kFold(rows, grouped)]) {
        expect(column("user", test).filter((user) => column("user", train).includes(user))).toEqual([]);
      }
      const users = column("user", splitByUser(rows, { seed }).test);
      expect(column("user").map((user) => count(users, user))).toEqual(rows.map(() => 2));
      const tested = kFold(rows, { seed }).flatMap(({ testIndices }) => testIndices);
      expect(tested.sort((a, b) => a - b)).toEqual(column("id"));
    }),
  );
});

test("the seed decides a split", () => {
  const [first, again, other] = [1, 1, 2].map((seed) => trainTestSplit(rows, { seed }).testIndices);
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
});

test("every row that is held out by time is later than all the others", () => {
  const { train, test } = splitByTime(rows, { holdout: 0.25 });
  expect(Math.min(...column("time", test))).toBeGreaterThan(Math.max(...column("time", train)));
  expect(test).toHaveLength(16);
});

test.each([
  [() => trainTestSplit(rows, { stratify: ["a"] }), "rows has 60 entries, but stratify has 1"],
  [() => trainTestSplit([1, 2, 3], { stratify: ["a", "a", "b"] }), 'only one row of "b"'],
  [() => trainTestSplit(rows, { holdout: 1 }), "holdout must be below 1"],
  [() => kFold([1, 2], { folds: 3 }), "too few for 3 folds"],
  [() => splitByUser([{ user: "a" }, {}]), "the user of rows[1]"],
  [() => splitByTime([{ time: 1 }, { time: "soon" }]), "the time of rows[1]"],
  [() => splitByTime([{ time: 1 }, { time: 1 }]), "No row is earlier"],
])("%s is refused", (call, message) => {
  expect(call).toThrow(EarmarkError);
  expect(call).toThrow(message);
});
