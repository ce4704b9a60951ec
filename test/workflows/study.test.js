import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { formatStudy, formatStudySummary } from "../../src/workflows/text/study.js";
import { writeSample } from "../../src/datasets/sample/index.js";
import { findMsdFiles } from "../../src/io/sources/msd/folder.js";
import { readMismatches } from "../../src/io/sources/msd/mismatches.js";
import { readTrackSongs, findTrackSource, mapSongsToTracks } from "../../src/io/sources/msd/tracks.js";
import { readFeatures } from "../../src/io/readers/features.js";
import { readPlays } from "../../src/io/readers/plays.js";
import { planGenre } from "../../src/spark/genre/plan.js";
import { planRecs } from "../../src/spark/recs/plan.js";
import { loadModel } from "../../src/workflows/load-model.js";
import { runStudy } from "../../src/workflows/study/index.js";
import {
  pickClassifierOptions,
  genreOptions,
  planStudy,
  pickRecommenderOptions,
  recsOptions,
} from "../../src/workflows/study/options.js";
import { earmark, earmarkJson } from "../support/cli.js";
import { describeOnRealData, realData, scratchFolder } from "../support/files.js";
import { zipOf } from "../support/zip.js";

// With alpha given and no catalogue, a run makes no validation trials. The first study below makes them.
const QUICK = { genreModel: "tree", factors: 8, iterations: 2, alpha: 10, catalogue: false, evalUsers: 100 };
const tinySample = (options) => writeSample(scratchFolder(), { scale: 0.001, ...options });
const textOf = (folder) =>
  readdirSync(folder)
    .map((name) => gunzipSync(readFileSync(join(folder, name))))
    .join("");
const metricsOf = ({ genre, recs }) =>
  [genre.binary, genre.multiclass, recs].map(({ models }) => models[0].metrics);

/** It has each model's binary matrix where there is room, and never passes 60 lines. */
function expectSummaryToFit(study) {
  const summary = formatStudySummary(study);
  expect(summary.split("\n").length).toBeLessThanOrEqual(60);
  for (const { name, metrics } of study.genre.binary.models) {
    const [[kept, mistaken], [missed, found]] = metrics.confusion;
    const auroc = metrics.auroc.toFixed(4);
    expect(summary).toMatch(
      new RegExp(`${name} +${auroc} .* ${kept} +${mistaken}\\n.* ${missed} +${found}\\n`),
    );
  }
  expect(summary).toContain(study.recs.models[0].metrics["ndcg@10"].toFixed(4));

  const crowded = structuredClone(study);
  for (const task of [crowded.genre.binary, crowded.genre.multiclass, crowded.recs]) {
    task.models = Array.from({ length: 9 }, (_, at) => ({ ...task.models[0], name: `model${at}` }));
  }
  const last = crowded.genre.binary.models[8];
  last.metrics = { ...last.metrics, auroc: 1 };
  expect(formatStudySummary(crowded).split("\n").length).toBeLessThanOrEqual(60);
  expect(formatStudySummary(crowded)).toMatch(/the best \d of 9 models[^]*model8 +1\.0000/);
}

describe("runStudy", () => {
  it("runs on a generated sample, says so, and saves what it reports", async () => {
    const out = scratchFolder();
    const study = await runStudy(undefined, { out, trees: 10, factors: 16, iterations: 4, evalUsers: 500 });
    const { genre, recs, profiles } = study;
    expect(study.generated).toBe(true);
    expect(formatStudy(study)).toMatch(/This data is generated[^]*Findings, on generated data/);
    expect(genre.binary.models.map(({ name }) => name)).toEqual(["logistic", "tree", "forest"]);
    expect(genre.multiclass.data.classes).toHaveLength(21);
    expect(profiles.features.dropped).toHaveLength(8);
    // About as hard as the real features, on which logistic regression reaches 0.859.
    expect(genre.binary.models[0].metrics.auroc).toBeGreaterThan(0.75);
    expect(genre.binary.models[0].metrics.auroc).toBeLessThan(0.95);
    expect(recs.models[0].intervals["ndcg@10"][0]).toBeGreaterThan(recs.baseline.intervals["ndcg@10"][1]);
    expect(recs.models[0].samples[0].recommendations[0].title).toMatch(/\w+ \w+/);
    expect(study.findings).toHaveLength(4);
    expect(recs.unplayed.data.placed).toBeGreaterThan(recs.unplayed.data.joined);
    expect(JSON.parse(readFileSync(study.file, "utf8"))).toEqual(study);
    const saved = await Promise.all([genre.binary, recs].map(({ models }) => loadModel(models[0].folder)));
    expect(saved.map(({ kind }) => kind)).toEqual(["genre", "recs"]);
    expectSummaryToFit(study);
    expect(study.inventory.filter(({ used, rows }) => used && !(rows > 0))).toEqual([]);

    const folders = [genre.binary, genre.multiclass, recs].flatMap(({ models }) =>
      models.map((each) => each.folder),
    );
    const { message } = await loadModel(out).catch((error) => error);
    expect(folders.filter((folder) => !message.includes(folder))).toEqual([]);
    await expect(loadModel(join(out, "genre-binary"))).rejects.toThrow(/holds 3 models\. Pass .*forest, /);
    await expect(loadModel(join(out, "sample"))).rejects.toThrow("it has no manifest.json");
  });

  it("gives the same figures in both layouts, and accounts for every row", async () => {
    const { folder, paths, counts } = await tinySample();
    const attributes = readFileSync(paths.attributes, "utf8").replace(/^(.+),/gm, "@attribute $1 ");
    const flat = scratchFolder({
      "set.arff.gz": gzipSync(`@relation set\n${attributes}@data\n${textOf(paths.features)}`),
      "msd-MAGD-genreAssignment.cls": readFileSync(paths.labels),
      "train_triplets.txt.zip": zipOf({ "train_triplets.txt": textOf(paths.triplets) }),
      "sid_mismatches.txt": readFileSync(paths.mismatches),
      "accepted.txt": readFileSync(paths.accepted),
      "unique_tracks.txt": readFileSync(paths.tracks),
    });
    const study = await runStudy(folder, QUICK);
    expect(metricsOf(await runStudy(flat, study.options))).toEqual(metricsOf(study));
    expect(study.cleaning.map(({ table, rows }) => [table, rows])).toEqual(
      ["features", "labels", "triplets"].map((table) => [table, counts[table]]),
    );
  });

  it("reads the features once, and gives the same figures in turn as side by side", async () => {
    const { folder, paths } = await tinySample();
    const notices = [];
    const both = await runStudy(folder, { ...QUICK, threads: 2, onNotice: (notice) => notices.push(notice) });
    expect(both.recs.unplayed.data.placed).toBeGreaterThan(0);
    expect(notices.filter((notice) => notice.startsWith(`Reading ${paths.features}`))).toHaveLength(1);
    const inTurn = await runStudy(folder, { ...QUICK, threads: 1, unplayed: false });
    expect(inTurn.stages.map(({ name }) => name)).toEqual(both.stages.map(({ name }) => name));
    for (const key of ["cleaning", "profiles"]) expect(inTurn[key]).toEqual(both[key]);
    expect(metricsOf(inTurn).slice(0, 2)).toEqual(metricsOf(both).slice(0, 2));
  });

  it("stops both halves on a signal", async () => {
    const { folder } = await tinySample();
    const [controller, reason] = [new AbortController(), new Error("stop")];
    const onNotice = (notice) => notice.includes("triplets") && controller.abort(reason);
    const options = { ...QUICK, threads: 2, signal: controller.signal, onNotice };
    await expect(runStudy(folder, options)).rejects.toBe(reason);
  });

  it("runs the half that is there, and says what is missing", async () => {
    const genreOnly = await runStudy((await tinySample({ only: "features" })).folder, QUICK);
    expect(genreOnly).toMatchObject({ recs: null, notes: [expect.stringMatching(/no play counts/)] });
    const { folder, paths } = await tinySample({ only: "plays" });
    rmSync(paths.mismatches);
    const recsOnly = await runStudy(folder, { ...QUICK, holdout: 0 });
    expect(recsOnly).toMatchObject({ genre: null, findings: [] });
    expect(formatStudy(recsOnly)).toMatch(/no audio features[^]*No mismatched songs were removed/);
  });

  it("gives a model option that both halves know to the recommender, and says so", async () => {
    const notices = [];
    const options = { ...QUICK, genreModel: "logistic", onNotice: (notice) => notices.push(notice) };
    const { genre, recs } = await runStudy((await tinySample()).folder, options);
    expect([recs, genre.binary].map(({ models }) => models[0].options.iterations === 2)).toEqual([
      true,
      false,
    ]);
    expect(notices[0]).toMatch(/`iterations` goes to als/);
  });

  it("refuses bad calls and folders before it saves anything", async () => {
    const parent = scratchFolder({ "out/recs/notes.txt": "mine", "other/study.json": "[]" });
    const { folder, paths } = await writeSample(join(parent, "msd"), { scale: 0.001 });
    const out = join(parent, "fresh");
    await expect(runStudy(parent, { out })).rejects.toThrow(`Did you mean ${folder}?`);
    await expect(runStudy(paths.tracks, { out })).rejects.toThrow(/is a file/);
    await expect(runStudy(join(parent, "absent"), { out })).rejects.toThrow(/does not exist/);
    await expect(runStudy(folder, { out, target: "Polka" })).rejects.toThrow(/Choose Avant_Garde/);
    await expect(runStudy(folder, { out, labelSet: "MASD" })).rejects.toThrow(/Choose MAGD/);
    await expect(runStudy(folder, { out, factors: -1 })).rejects.toThrow(/factors must be/);
    await expect(runStudy(folder, { out, colour: 1 })).rejects.toThrow(/colour does not apply/);
    await expect(runStudy(folder, { out: join(parent, "out") })).rejects.toThrow(/left alone/);
    await expect(runStudy(folder, { out: join(parent, "other") })).rejects.toThrow(/left alone/);
    expect([existsSync(out), readdirSync(join(parent, "out"))]).toEqual([false, ["recs"]]);
  });

  it("saves what it prints, the report's path included", async () => {
    const [{ folder }, cwd] = [await tinySample({ only: "features" }), scratchFolder()];
    const printed = earmarkJson(
      ["run", folder, "--genre-model", "tree", "--importance-rows", "20", "--tables", "t"],
      { cwd },
    );
    expect(printed.report).toBe(join("models", "study", "report.html"));
    expect(JSON.parse(readFileSync(join(cwd, printed.file), "utf8"))).toEqual(printed);
    const files = [
      "features",
      "binary-split",
      "multiclass-predictions",
      "binary-tree-confusion",
      "summary-rows",
    ];
    expect(readdirSync(join(cwd, printed.tables))).toEqual(
      expect.arrayContaining(files.map((name) => `${name}.csv`)),
    );
    expect(printed.options).not.toHaveProperty("tables");
    expect(formatStudy(printed)).toMatch(/importance/i);
    expect(formatStudy(printed)).toMatch(
      /In all.*\n\nFindings.*\n═+\n([• ] .*\n)+\nEvery figure is in .*\nThe tables .*\nThe report is .*$/,
    );
  });

  it("hands every setting of a half to its training, on either engine", () => {
    const shared = { holdout: 0.3, seed: 5, strict: true };
    const genre = { balance: "up", maxCorrelation: 0.9, minClassSize: 3 };
    const recs = {
      minSongs: 2,
      minListeners: 3,
      dropOutliers: true,
      k: [7],
      metrics: ["rmse"],
      mapLength: 9,
      evalUsers: 8,
      sampleUsers: 1,
    };
    const explaining = { explain: true, importanceRows: 50 };
    const local = planStudy({ ...shared, ...genre, ...explaining, ...recs }, {});
    const notIn = (options, { shape }) => Object.keys(shape).filter((name) => !(name in options));
    expect(notIn(pickClassifierOptions(local), genreOptions)).toEqual([
      "featureSet",
      "labelSet",
      "target",
      "genreModel",
    ]);
    expect(notIn(pickRecommenderOptions(local), recsOptions)).toEqual(["recsModel", "unplayed"]);

    const onSpark = planStudy({ ...shared, ...genre, ...recs, engine: "spark" }, {});
    expect(planGenre(pickClassifierOptions(onSpark)).settings).toMatchObject({ ...shared, ...genre });
    expect(planRecs(pickRecommenderOptions(onSpark)).settings).toMatchObject({ ...shared, ...recs });
  });

  it("exits with 1 on a wrong folder", () => {
    const cwd = scratchFolder();
    expect(earmark(["run", "."], { cwd })).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^error: \. has no audio/),
    });
  });
});

describeOnRealData("runStudy on real rows", () => {
  it("finds the known values", async () => {
    const { generated, genre, recs, profiles } = await runStudy(realData("msd"), QUICK);
    expect(generated).toBe(false);
    expect(profiles.plays).toMatchObject({ rows: 137_870, users: 3000, items: 53_552, plays: 391_316 });
    expect(profiles.plays.topUsers[0]).toMatchObject({ plays: 1841, songs: 307 });
    // From pandas.
    expect(profiles.plays.playsPerUser.quartiles).toEqual([7, 31, 71, 162, 1841]);
    expect(profiles.plays.playsPerSong.quartiles).toEqual([1, 1, 2, 6, 2453]);
    expect(recs.data).toMatchObject({ rows: 42_697, users: 918, items: 5886 });
    const pairs = profiles.features.correlatedPairs.closest;
    expect(pairs.map(({ features, correlation }) => [...features, correlation.toFixed(2)])).toEqual([
      ["s_energy", "s_loudness", "0.77"],
      ["s_acousticness", "s_energy", "-0.71"],
    ]);
    expect(genre.binary.models[0].features.dropped.map(({ name }) => name)).toEqual(["s_energy"]);
    expect(genre.multiclass.data).toMatchObject({
      rows: 26_000,
      skipped: { "label without features": 9655 },
    });
  });

  it("joins 15 played songs to audio features", async () => {
    const found = await findMsdFiles(realData("msd"));
    const bridge = await readTrackSongs(
      findTrackSource(found),
      await readMismatches(found.mismatches[0].path),
    );
    const trackOf = mapSongsToTracks(bridge, (await readFeatures(found.features[0].path)).ids);
    const played = (await readPlays(found.triplets[0].path)).items.positionsIn(bridge.songs);
    expect(played.filter((song) => song >= 0 && trackOf[song] >= 0)).toHaveLength(15);
  });
});
