// Audio through training, prediction, recommending and the command line.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { findModelExtractors } from "../../../src/audio/columns.js";
import * as earmark from "../../../dist/index.js";
import { earmark as run, earmarkJson } from "../../support/cli.js";
import { describeOnRealData, realData, scratchFolder } from "../../support/files.js";

const root = mkdtempSync(join(tmpdir(), "earmark-test-"));
const music = join(root, "music");
const file = join(music, "jazz", "01.wav");
let model;

beforeAll(async () => {
  vi.stubEnv("EARMARK_CACHE", join(root, "cache"));
  await earmark.writeSample(music, { only: "music" });
  model = await earmark.trainClassifier(music, { out: join(root, "model") });
});
afterAll(() => rmSync(root, { recursive: true, force: true }));

test("a model trained on a folder records its extractor, and uses no tag or level as a feature", () => {
  expect(model.classes).toEqual(["ambient", "dance", "jazz", "rock"]);
  expect(model.extractors).toEqual([{ name: "standard", version: 1 }]);
  expect(model.features.filter((name) => /artist|title|genre|loudness_lufs/.test(name))).toEqual([]);
  expect(model.metrics.accuracy).toBeGreaterThan(0.6);
});

test("a path, bytes and samples 6 dB quieter get the same probabilities", async () => {
  const { samples, sampleRate } = await earmark.decodeAudio(file);
  const quieter = { samples: samples.map((value) => value / 2), sampleRate };
  const [first, ...others] = await model.predict([file, readFileSync(file), quieter]);
  expect([first.id, first.genre]).toEqual([file, "jazz"]);
  expect(others.map(({ probabilities }) => probabilities.jazz)).toEqual(
    new Array(2).fill(expect.closeTo(first.probabilities.jazz, 3)),
  );
  await expect(model.predict(Buffer.from("not a song"))).rejects.toMatchObject({ reason: "not audio" });
});

test("a table of labels overrides the folders, and files that it lacks are counted", async () => {
  const labels = ["jazz", "rock"].flatMap((folder) =>
    [10, 11, 12, 13].map((number) => ({
      recording: `${folder}/${number}.mp3`,
      artist: `band ${number}`,
      fold: number,
      genre: folder === "jazz" ? "soft" : "loud",
    })),
  );
  const { result } = await earmark.compareClassifiers(music, { labels, holdout: 0, model: "tree" });
  expect(result.data).toMatchObject({ rows: 8, classes: ["loud", "soft"], skipped: { "no label": 64 } });
});

test("the table that audio features writes trains the same model as the folder", async () => {
  const table = join(root, "features.csv");
  expect(earmarkJson(["audio", "features", music, "--out", table])).toMatchObject({ rows: 72, skipped: {} });
  expect(readFileSync(table, "utf8")).toMatch(/^id,artist,title,genre,tempo_bpm,/);
  const fromTable = await earmark.trainClassifier(table);
  expect(await fromTable.predict(file)).toEqual(await model.predict(file));
});

test("a model whose columns or extractor version no extractor has refuses audio", () => {
  expect(() => findModelExtractors({ features: ["danceability", "tempo"] })).toThrow(/column "danceability"/);
  const future = { features: [], extractors: [{ name: "standard", version: 99 }] };
  expect(() => findModelExtractors(future)).toThrow(/version 99/);
  expect(() => findModelExtractors(model, "gtzan")).toThrow(/must name standard/);
});

test("genre predict goes on past a bad file among those named", () => {
  const bad = join(scratchFolder({ "empty.mp3": "" }), "empty.mp3");
  const { status, stdout, stderr } = run([
    "genre",
    "predict",
    join(root, "model"),
    bad,
    file,
    "--format",
    "json",
  ]);
  expect([status, JSON.parse(stdout)]).toMatchObject([0, [{ id: file, genre: "jazz" }]]);
  expect(stderr).toContain("empty: 1");
});

test("audio similar gives the same songs as rows and as a playlist", () => {
  const args = ["audio", "similar", music, "--to", file, "-k", "3"];
  const rows = earmarkJson(args);
  expect(rows.map(Object.keys)).toEqual(new Array(3).fill(["id", "rank", "score"]));
  const lines = run([...args, "--format", "m3u"])
    .stdout.trim()
    .split("\n");
  expect(lines.filter((line) => !line.startsWith("#"))).toEqual(rows.map(({ id }) => join(music, id)));
});

test("inspect counts a folder's tracks, artists and genres", async () => {
  const { rows, genres, audio } = await earmark.inspect(music);
  expect([rows, genres.length, audio]).toMatchObject([72, 4, { seconds: 288, artists: 24, problems: [] }]);
});

test("a recommender matches files to plays by their tags, and places the others", async () => {
  const options = { features: music, model: "als", factors: 8, holdout: 0 };
  const { result, models } = await earmark.compareRecommenders(join(music, "plays.csv"), options);
  expect(result.unplayed.data).toMatchObject({ joined: 60, placed: 12, skipped: {} });
  const songs = models[0].recommend({ user: "listener3" }, { new: true, k: 12 });
  expect(songs.map(({ item }) => item)).toContain("jazz/18.wav");
  expect(songs.find(({ item }) => item === "jazz/18.wav")).toMatchObject({ artist: "Silver Quartet" });
  const folder = scratchFolder({ "known.wav": readFileSync(file) });
  const grown = await models[0].withSongs([folder, await earmark.decodeAudio(file)]);
  expect(grown.recommend({ user: "listener3" }, { new: true, k: 20 })).toHaveLength(13);
});

describeOnRealData("a model trained on the Kaggle GTZAN table", () => {
  test("classifies audio as it does the table's rows for the same clips", async () => {
    const table = realData("features", "gtzan_features_30_sec.csv");
    const kaggle = await earmark.trainClassifier(table, { holdout: 0 });
    const byRow = new Map((await kaggle.predict(table)).map(({ id, genre }) => [id, genre]));
    const clips = ["classical", "metal", "pop"].map((genre) => `${genre}.00000.wav`);
    const heard = await kaggle.predict(clips.map((name) => realData("audio", "reference", name)));
    expect(heard.map(({ genre }) => genre)).toEqual(
      clips.map((name) => byRow.get(name.replace(".wav", ".au"))),
    );
  });
});
