import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { loadClassifier } from "../../src/genre/classifier.js";
import { parseLabels } from "../../src/io/columns/genre-sets.js";
import { compareClassifiers, trainClassifier, tuneClassifier } from "../../src/workflows/genre.js";
import { scratchFolder } from "../support/files.js";
import { tracks } from "./tracks.js";

const parse = (...labels) =>
  parseLabels(
    labels,
    labels.map(() => 1),
  );

test.each([
  [
    [
      "['rock', 'pop']",
      '["pop","rock"]',
      "{'pop', 'rock'}",
      "{rock,pop}",
      'c("rock", "pop")',
      "['pop' 'rock']",
    ],
    "pop|rock",
  ],
  [["rock, pop", "pop,rock", "pop; rock", "rock|pop", "rock, rock, pop"], "pop|rock"],
  [["[]", "set()", "{}", "['']", "character(0)", "(no genres listed)"], undefined],
  [["Hip Hop", "hip hop", " HIP  HOP", "HipHop", "['hip hop']", "('hip hop',)"], "hip hop"],
  [["Música", "Mu\u0301sica", "['m\\u00fasica']"], "Música"],
  [[`["children's music"]`, "['children\\'s music']"], "children's music"],
])("%j are one label", (labels, label) => {
  expect(parse(...labels)).toEqual(labels.map(() => label));
});

test("a name with a comma, a slash or brackets stays whole", () => {
  expect(parse("Folk, World, & Country", "Folk", "Folk, Rock")).toEqual([
    "Folk, World, & Country",
    "Folk",
    "Folk|Rock",
  ]);
  const names = ["Hip Hop, Rap", "R&B/Soul", "Rock (Live)"];
  expect(parse(...names)).toEqual(names);
});

test("the most frequent spelling names a genre", () => {
  expect(parseLabels(["ROCK", "Rock"], [1, 9])).toEqual(["Rock", "Rock"]);
});

// A track is rock where x is high and pop where y is high, so it can be both; with neither it is folk.
const rows = tracks({ Any: 300 }).map(({ genre: _, ...track }) => {
  const genres = [track.x > 0 && "rock", track.y > 0.3 && "pop"].filter(Boolean);
  return { ...track, genres: genres.length > 0 ? genres : ["folk"] };
});
const count = (isCounted) => rows.filter(({ genres }) => isCounted(genres)).length;
const several = count((genres) => genres.length > 1);
const rowEach = rows.flatMap(({ genres, ...track }) => genres.map((genre) => ({ ...track, genre })));
const unlabelled = rows.map(({ genres: _, ...track }) => track);

describe.each([
  ["lists", rows, {}],
  ["a row for each genre", rowEach, {}],
  ["a table of labels", unlabelled, { labels: rowEach.map(({ track_id, genre }) => ({ track_id, genre })) }],
])("genres given as %s", (_, table, source) => {
  test("leave out, and count, the tracks with several", async () => {
    const notices = [];
    const { result } = await compareClassifiers(table, { ...source, onNotice: (text) => notices.push(text) });
    expect(result.data).toMatchObject({
      rows: 300 - several,
      severalGenres: several,
      classes: ["folk", "pop", "rock"],
    });
    expect(result.data.skipped["several genres"]).toBe(several);
    expect(notices.join()).toContain(`${several} of 300 labelled tracks have several genres`);
  });

  test("match a target with any of them", async () => {
    const { result } = await compareClassifiers(table, { ...source, target: "Pop", holdout: 0 });
    const pop = count((genres) => genres.includes("pop"));
    expect(result.data.train.counts).toEqual([300 - pop, pop]);
  });
});

describe("a multi-label model", () => {
  test("is one model for each genre against the rest, and survives saving", async () => {
    const [out, report] = [scratchFolder(), `${scratchFolder()}/report.html`];
    const [train, held] = [rows.slice(0, 200), rows.slice(200)];
    const { result } = await compareClassifiers(train, { multiLabel: true, test: held, out, report });
    const model = await loadClassifier(out);
    const predictions = await model.predict(held);
    for (const [k, target] of model.classes.entries()) {
      const alone = await trainClassifier(train, { target, balance: "none", test: held });
      expect(model.metrics.perClass[k]).toEqual(alone.metrics.perClass[1]);
      expect(
        predictions.map(({ genres, probabilities }) => [genres.includes(target), probabilities[target]]),
      ).toEqual(
        (await alone.predict(held)).map(({ genre, probabilities }) => [
          genre === target,
          probabilities[target],
        ]),
      );
    }
    const right = predictions.filter(
      ({ genres }, at) => genres.toSorted().join() === held[at].genres.toSorted().join(),
    );
    expect(model.metrics.accuracy).toBeCloseTo(right.length / 100, 9);
    expect(model.metrics.auroc).toBeCloseTo(
      model.metrics.perClass.reduce((sum, { auroc }) => sum + auroc / 3, 0),
      9,
    );
    expect(result.baseline.metrics.auroc).toBe(0.5);
    expect((await model.evaluate(held)).metrics).toEqual(model.metrics);
    expect(readFileSync(report, "utf8")).toContain("for each genre");
  });

  test("copes with a genre of one track", async () => {
    const model = await trainClassifier(rows.with(0, { ...rows[0], genres: ["polka", "rock"] }), {
      multiLabel: true,
    });
    expect(model.metrics.perClass[1]).toMatchObject({ name: "polka", rows: 0, auroc: null });
  });

  test("is what a table with no single genres is advised to use", async () => {
    const pairs = rows.map((row, at) => ({ ...row, genres: [...row.genres, at % 2 ? "live" : "studio"] }));
    await expect(trainClassifier(pairs)).rejects.toThrow(/`multiLabel: true`/);
    expect((await trainClassifier(pairs, { multiLabel: true })).classes).toHaveLength(5);
  });

  test.each([
    [trainClassifier, { target: "pop" }, /cannot be combined/],
    [trainClassifier, { explain: true }, /does not apply to a multi-label/],
    [tuneClassifier, {}, /cannot be tuned/],
  ])("refuses what it cannot do (%#)", async (call, options, message) => {
    await expect(call(rows, { multiLabel: true, ...options })).rejects.toThrow(message);
  });
});
