// Data as programs hold it, and one answer for each row.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { InputError } from "../../src/core/errors.js";
import { trainClassifier } from "../../src/workflows/genre.js";
import { scratchFile } from "../support/files.js";
import { tracks } from "./tracks.js";

const records = tracks({ Pop: 20, Rap: 20 });
const featureNames = ["x", "y", "noise"];
const rows = records.map((record) => featureNames.map((name) => record[name]));
const genres = records.map(({ genre }) => genre);
const columns = Object.fromEntries(
  featureNames.map((name, j) => [name, Float64Array.from(rows, (row) => row[j])]),
);
const model = await trainClassifier(records);
const answers = (predictions) => predictions.map(({ id: _, ...answer }) => answer);
const expected = answers(await model.predict(records));

describe("training", () => {
  test.each([
    ["rows", { x: rows, y: genres }],
    ["typed rows", { x: rows.map((row) => Float32Array.from(row)), y: genres }],
    ["one typed array", { x: Float64Array.from(rows.flat()), y: genres }],
    ["named rows", { x: rows, y: genres, featureNames }],
    ["columns and labels", { x: columns, y: genres }],
    ["records and labels", { x: records.map(({ genre: _, ...rest }) => rest), y: genres }],
    ["an object of columns", { ...columns, genre: genres }],
  ])("on %s gives the model that records give", async (_, data) => {
    const trained = await trainClassifier(data);
    expect(trained.metrics).toEqual(model.metrics);
    expect(answers(await trained.predict(rows))).toEqual(expected);
    expect((await trained.evaluate(data)).metrics).toEqual((await model.evaluate(records)).metrics);
  });

  test("with a column left out still takes rows of the full width", async () => {
    const x = rows.map((row, at) => Float32Array.of(at, ...row));
    const trained = await trainClassifier({ x, y: genres }, { holdout: 0, test: { x, y: genres } });
    expect(trained.features).toEqual(["column 2", "column 3", "column 4"]);
    expect(await trained.predict(x)).toEqual(await trained.predict({ x: rows }));
  });

  test("takes numbers as labels, and counts a missing one", async () => {
    const y = Float32Array.from(genres, (genre, row) => (row === 0 ? NaN : Number(genre === "Rap")));
    const trained = await trainClassifier({ x: rows, y });
    expect(trained.classes).toEqual(["0", "1"]);
    expect((await trained.evaluate({ x: rows, y })).data.skipped).toEqual({ "no label": 1 });
  });

  test("takes a number called time as a feature, but not a timestamp", async () => {
    const timed = (timeAt) =>
      trainClassifier(records.map((record, row) => ({ ...record, time: timeAt(row) })));
    expect((await timed((row) => row % 7)).features).toEqual([...featureNames, "time"]);
    expect((await timed((row) => 1.6e9 + (row % 7))).features).toEqual(featureNames);
  });

  test.each([
    [{ x: rows, y: genres.slice(1) }, /x has 40 rows, and y has 39/],
    [{ x: rows.with(4, [1, 2]), y: genres }, /Row 5 .* has 2 values/],
    [{ x: rows.with(6, [1, "loud", 3]), y: genres }, /Row 7 .*"column 2" is "loud"/],
    [{ x: new Float32Array(7), y: genres }, /do not make whole rows/],
    [{ x: rows, y: genres, featureNames: ["a", "a", "b"] }, /the same/],
    [{ x: rows, y: genres.with(2, {}) }, /Row 3 of y/],
  ])("refuses bad arrays (%#)", async (data, message) => {
    await expect(trainClassifier(data)).rejects.toThrow(message);
  });
});

describe("predicting", () => {
  test("answers every record in order, whatever its id", async () => {
    const picks = fc.array(fc.tuple(fc.nat(39), fc.constantFrom("a", "b", "Total", "", null, "NA")), {
      maxLength: 12,
    });
    const isZipped = async (chosen) => {
      const predictions = await model.predict(chosen.map(([row, id]) => ({ ...records[row], track_id: id })));
      expect(answers(predictions)).toEqual(chosen.map(([row]) => expected[row]));
      expect(predictions.map(({ id }) => id)).toEqual(chosen.map(([, id]) => id ?? ""));
    };
    await fc.assert(fc.asyncProperty(picks, isZipped), { seed: 1, numRuns: 30 });
  });

  test.each([
    ["columns", columns],
    ["{ x }", { x: rows }],
    ["one typed array", Float32Array.from(rows.flat())],
  ])("takes %s", async (_, data) => {
    expect(answers(await model.predict(data))).toEqual(expected);
  });

  test.each([
    [records.with(17, { ...records[17], y: "fast" }), /record 18.*"y".*"fast"/],
    [records.with(39, null), /record 40/],
    [[{ ...records[0], x: "slow" }], /record 1.*"x"/],
    [rows.with(2, null), /Row 3/],
    [[[1, 2]], /Row 1 .* 2 values.* 3 features/],
  ])("names the bad row (%#)", async (data, message) => {
    const failure = await model.predict(data).catch((error) => error);
    expect(failure).toBeInstanceOf(InputError);
    expect(failure.message).toMatch(message);
  });

  test("ignores a bad value in a column that the model does not read", async () => {
    const extra = records.map((record, row) => ({ ...record, year: row === 3 ? "unknown" : 1990 }));
    expect(answers(await model.predict(extra))).toEqual(expected);
  });

  test("keeps the row numbers of a file after a row that is left out", async () => {
    const lines = [...rows, ...rows].map(String).with(2, "1,oops,3").with(5, "1,2");
    const predictions = await model.predict(scratchFile("rows.csv", ["x,y,noise", ...lines].join("\n")));
    expect(predictions.slice(0, 5).map(({ id }) => id)).toEqual(["1", "2", "4", "5", "7"]);
    expect(predictions.at(-1).id).toBe("80");
  });
});
