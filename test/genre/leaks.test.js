import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Random } from "../../src/compute/random.js";
import { loadClassifier } from "../../src/genre/classifier.js";
import { datasetOptions, loadData } from "../../src/genre/data/load.js";
import { sourceOptions } from "../../src/genre/data/sources.js";
import { readFeatures } from "../../src/io/readers/features.js";
import { compareClassifiers } from "../../src/workflows/genre.js";
import { scratchFolder } from "../support/files.js";

const GENRES = ["blues", "jazz", "rock"];
const draw = (random, width = 6) => Array.from({ length: width }, () => random.normal());
const named = (values) => Object.fromEntries(values.map((value, j) => [`f${j}`, value]));

/** Rows sorted by genre, whose features say nothing of it. */
function noise(count, more = () => ({}), { seed = 1, width } = {}) {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, row) => {
    const k = Math.floor((3 * row) / count);
    return { ...named(draw(random, width)), genre: GENRES[k], ...more(row, k, random) };
  });
}

/** 30 recordings of noise, each cut into 6 segments that sound alike. */
function segments(identify) {
  const random = new Random(2);
  return Array.from({ length: 30 }, (_, clip) => {
    const [centre, genre] = [draw(random), GENRES[clip % 3]];
    return Array.from({ length: 6 }, (__, part) => ({
      ...identify(`${genre}.${String(clip).padStart(5, "0")}`, part, 6 * clip + part),
      ...named(centre.map((value) => value + 0.05 * random.normal())),
      genre,
    }));
  }).flat();
}

const load = (source, options = {}, control = {}) =>
  loadData(source, datasetOptions.extend(sourceOptions.shape).parse(options), control);
const found = ({ warnings }) => warnings.map(({ kind, isHandled, columns }) => [kind, isHandled, ...columns]);
const clipsOf = ({ rows }) => new Set(Array.from(rows, (row) => Math.floor(row / 6)));
const byFile = (clip, part) => ({ filename: `${clip}.${part}.wav` });

describe("segments of one recording", () => {
  test.each([
    ["numbered files", byFile],
    ["a suffix", (clip, part) => ({ id: `${clip}_seg${part}` })],
    ["a start and an end", (clip, part) => ({ id: `${clip}_${3 * part}.0-${3 * part + 3}.0s.mp3` })],
    ["a folder each", (clip, part) => ({ file: `${clip}/${part}.png` })],
    ["a repeated id", (clip) => ({ track_id: clip })],
    ["a column of their own", (clip, _, row) => ({ id: `r${row}`, recording: clip })],
  ])("stay on one side: %s", async (_, identify) => {
    const loaded = await load(segments(identify));
    expect(loaded.data.rows).toBe(180);
    expect(loaded.split).toMatchObject({ method: "grouped", groupBy: "recording" });
    expect(found(loaded).map((each) => each.slice(0, 2))).toEqual([["segments", true]]);
    expect([...clipsOf(loaded.test)].filter((clip) => clipsOf(loaded.train).has(clip))).toEqual([]);
  });

  test("no longer lift noise above chance, and a split by row is called what it is", async () => {
    const options = { model: "forest", trees: 20 };
    const { result: grouped } = await compareClassifiers(segments(byFile), options);
    const { result: byRow } = await compareClassifiers(segments(byFile), { ...options, groupBy: "none" });
    expect(grouped.models[0].metrics.accuracy).toBeLessThan(0.7);
    expect(byRow.models[0].metrics.accuracy).toBeGreaterThan(0.9);
    expect(found(byRow)).toEqual([["segments", false]]);
  });

  test("are noticed across a test file, and as near copies where nothing names them", async () => {
    const rows = segments(byFile);
    const [train, held] = [rows.filter((_, at) => at % 6 > 0), rows.filter((_, at) => at % 6 === 0)];
    expect(found(await load(train, { test: held }))).toContainEqual(["segments", false]);
    expect(found(await load(segments(() => ({}))))).toEqual([["near copies", false]]);
  });

  test("are not mistaken for clips that are numbered within their genre, even with a target", async () => {
    const clips = noise(90, (row, k, random) => ({
      filename: `${GENRES[k]}.${row}.au`,
      f0: 2 * k + random.normal(),
    }));
    expect(found(await load(clips, { target: "rock" }))).toEqual([]);
  });
});

describe("columns that give the genre away", () => {
  const shuffled = (rows) => new Random(5).shuffle(rows);
  test.each([
    ["counter", noise(90, (row) => ({ leak: row + 1 }))],
    ["counter", noise(90, (row, _, random) => ({ leak: 7 * row + random.below(7) }))],
    ["counter", noise(90, (row) => ({ leak: 9_000_000 - 5000 * row }))],
    ["counter", shuffled(noise(90, (row, _, random) => ({ leak: 3 * row + random.below(3) })))],
    ["label copy", noise(90, (_, k) => ({ leak: [7, -1, 0.5][k] }))],
    ["label copy", noise(90, (row, k) => ({ leak: row % 9 === 0 ? null : Number(k === 1) }))],
  ])("a %s is set aside, unless it is asked for (%#)", async (kind, rows) => {
    const loaded = await load(rows, { target: "rock" });
    expect([found(loaded), loaded.train.names.includes("leak")]).toEqual([[[kind, true, "leak"]], false]);
    const asked = await load(rows, { columns: ["f0", "leak"] });
    expect([found(asked), asked.train.names]).toEqual([[[kind, false, "leak"]], ["f0", "leak"]]);
  });

  test.each([
    ["a code with a few errors", (row, k) => ({ leak: row % 40 === 0 ? 9 : k })],
    ["a subgenre's number", (row, k) => ({ leak: k + 3 * (row % 5) })],
    ["a code with noise", (_, k, random) => ({ leak: k + 0.05 * random.normal() })],
  ])("%s is kept, with a warning", async (_, more) => {
    expect(found(await load(noise(150, more)))).toEqual([["predictive feature", false, "leak"]]);
  });

  test("−1 among durations gets a notice, and no warning", async () => {
    const notices = [];
    const rows = noise(60, (row, _, random) => ({ duration: row % 10 ? 1e5 + random.below(2e5) : -1 }));
    expect(found(await load(rows, {}, { onNotice: (text) => notices.push(text) }))).toEqual([]);
    expect(notices.join()).toContain('"duration" is -1 in 6 rows');
  });
});

test("exact duplicates under other ids are found, even where the genres are easy", async () => {
  const rows = noise(150, (_, k, random) => ({ f0: 3 * k + random.normal(), f1: 3 * k + random.normal() }));
  expect(found(await load([...rows, ...rows.filter((_, at) => at % 4 === 0)]))).toEqual([
    ["near copies", false],
  ]);
});

describe("artists", () => {
  const rows = noise(90, (row) => ({ id: `t${row}`, artist: `artist ${Math.floor(row / 5)}` }));
  const asAudio = async (records) => ({
    ...(await readFeatures(records)),
    extractors: [{ name: "standard", version: 1 }],
  });

  test("on both sides are pointed out, with advice that ends the warning", async () => {
    const { warnings } = await load(rows);
    expect(warnings).toMatchObject([
      { kind: "shared artists", message: expect.stringContaining('`groupBy: "artist"`') },
    ]);
    expect(found(await load(rows, { groupBy: "artist" }))).toEqual([]);
  });

  test("of audio are kept apart unasked, under defaults that are saved with the extractor", async () => {
    const out = scratchFolder();
    const { result } = await compareClassifiers(await asAudio(rows), { out });
    expect(result).toMatchObject({ split: { groupBy: "artist" }, warnings: [] });
    expect(await loadClassifier(out)).toMatchObject({
      extractors: [{ name: "standard", version: 1 }],
      options: { model: "svm", balance: "weight", maxCorrelation: 1, cost: expect.any(Number) },
    });
    const { models } = await compareClassifiers(await asAudio(rows), { reg: 0.5, balance: "none" });
    expect(models[0].options).toMatchObject({ model: "logistic", reg: 0.5, balance: "none" });
    const {
      models: [costly],
    } = await compareClassifiers(await asAudio(rows), { cost: 7 });
    expect(costly.options).toMatchObject({ model: "svm", cost: 7 });
  });

  test.each([
    [15, "grouped", []],
    [30, "stratified", [["shared artists", false, "artist"]]],
  ])("of audio, with %i tracks each, give a %s split", async (size, method, warnings) => {
    const few = rows.map((row, at) => ({ ...row, artist: `artist ${Math.floor(at / size)}` }));
    const { result } = await compareClassifiers(await asAudio(few));
    expect([result.split.method, found(result)]).toEqual([method, warnings]);
    expect(result.data.test.counts.every((count) => count > 0)).toBe(true);
  });
});

test("a warning reaches the notices, the saved model and the report", async () => {
  const [out, notices] = [scratchFolder(), []];
  const report = `${scratchFolder()}/report.html`;
  const rows = noise(60, (row) => ({ "S.No": row }));
  const { result } = await compareClassifiers(rows, { out, report, onNotice: (text) => notices.push(text) });
  expect(notices).toContain(result.warnings[0].message);
  expect((await loadClassifier(out)).warnings).toEqual(result.warnings);
  expect(readFileSync(report, "utf8")).toContain("looks like a row number");
});

test("honest tables of any size, width and grain get no warning", async () => {
  const grains = {
    normal: (value) => value,
    skewed: (value) => Math.exp(2 * value),
    "one decimal": (value) => Math.round(10 * value) / 10,
    whole: (value) => Math.round(value),
    milliseconds: (value) => Math.round(2e5 + 4e4 * value),
  };
  const shapes = fc.record({
    count: fc.integer({ min: 12, max: 400 }),
    width: fc.integer({ min: 1, max: 12 }),
    seed: fc.nat(),
    gap: fc.constantFrom(0, 0.5, 1.5),
    shared: fc.constantFrom(0, 1, 20),
    grain: fc.constantFrom(...Object.keys(grains)),
  });
  const isQuiet = async ({ count, width, seed, gap, shared, grain }) => {
    const more = (row, k, random) => {
      const common = shared * random.normal();
      const values = draw(random, width).map((value) =>
        grains[grain]((value + gap * k + common) / (1 + shared)),
      );
      return { id: `${GENRES[k]}_${row % 7}_${row}`, ...named(values) };
    };
    expect(found(await load(noise(count, more, { seed, width })))).toEqual([]);
  };
  await fc.assert(fc.asyncProperty(shapes, isQuiet), { seed: 1, numRuns: 40 });
});
