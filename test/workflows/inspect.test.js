import { symlinkSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { formatInspection } from "../../src/workflows/text/inspect/index.js";
import { trainClassifier } from "../../src/workflows/genre.js";
import { countTimes } from "../../src/recs/data/play-times.js";
import { inspect } from "../../src/workflows/inspect/index.js";
import { trainRecommender } from "../../src/workflows/recs.js";
import { earmarkJson } from "../support/cli.js";
import { describeOnRealData, realData, scratchFile, scratchFolder } from "../support/files.js";
import { zipOf } from "../support/zip.js";

const plays = "user,song_id,plays\nann,a,1\nann,b,2\nann,a,3\nbob,a,1\n";

describe("inspect", () => {
  it("lists a folder's data sets, with parts as one and a damaged file as such", async () => {
    const folder = scratchFolder({
      "log/2018-11-01.csv": plays,
      "log/2018-11-02.csv": plays,
      "sets/v1/part-00000.csv": "id,x,y\nt,1.5,2\n",
      "sets/v2/part-00000.csv": "id,x,y,z\nt,1.5,2,3\n",
      "two.zip": zipOf({ "plays.csv": plays, "genres.csv": "id,genre\nt,Rap\n" }),
      "broken.zip": zipOf({ a: plays }).subarray(0, 40),
    });
    symlinkSync(join(folder, "sets"), join(folder, "sets", "loop"));
    const inspection = await inspect(folder);
    expect(inspection.inventory.map(({ path, holds, rows }) => [path, holds, rows])).toEqual([
      ["broken.zip", null, null],
      ["log", "plays", 8],
      ["sets/v1", "features", 1],
      ["sets/v2", "features", 1],
      ["two.zip/genres.csv", "labels", 1],
      ["two.zip/plays.csv", "plays", 4],
    ]);
    expect(formatInspection(inspection)).toMatch(
      /broken.zip +unreadable[^]*user \(text\), song_id \(text\), plays \(number\)/,
    );
    expect(await inspect(join(folder, "log"))).toMatchObject({ kind: "plays", rows: 8 });
  });

  it("summarises features over their known values", async () => {
    const table = "id,x,y,flat,none,genre\na,1,2,5,,Rap\nb,2,4,5,,Rap\nc,,4.7,5,,Jazz\nd,4,8,5,,\n";
    const inspection = await inspect(scratchFile("features.csv", table));
    const [x, , flat, none] = inspection.columns;
    expect(x).toMatchObject({ missing: 1, quartiles: [1, 1.5, 2, 3, 4] });
    expect([x.mean, x.deviation]).toEqual([expect.closeTo(7 / 3), expect.closeTo(Math.sqrt(7 / 3))]);
    expect(x.histogram.flatMap((count, bin) => (count ? [bin] : []))).toEqual([0, 6, 19]);
    expect([flat.histogram, none.mean, none.quartiles]).toEqual([[4], null, []]);
    expect(inspection.dropped.map(({ name, reason }) => `${name} ${reason}`)).toEqual([
      "flat constant",
      "none empty",
      "y correlated",
    ]);
    expect(formatInspection(inspection)).toMatch(/2 genres; 1 track has no label/);
    expect(formatInspection(inspection)).not.toMatch(/NaN|undefined/);
  });

  it("adds up repeated pairs, and shows what limits would keep", async () => {
    const inspection = earmarkJson(["inspect", "-", "--min-listeners", "2"], { input: plays });
    expect(inspection).toMatchObject({ rows: 4, users: 2, items: 2, pairs: 3, plays: 7, sparsity: 0.25 });
    expect(inspection.topUsers[0]).toEqual({ user: "ann", plays: 6, songs: 2 });
    expect(inspection.thresholds).toEqual([{ minSongs: 1, minListeners: 2, rows: 3, users: 2, items: 1 }]);
  });

  it("finds outliers in records, and keeps their names as text", async () => {
    const records = Array.from({ length: 40 }, (_, at) => ({
      user: `u${at}`,
      item: `s${at % 7}`,
      plays: 1 + (at % 3),
    }));
    const inspection = await inspect([...records, { user: "\u001b[2Jfan", item: "s1", plays: 900 }]);
    expect(inspection.outliers).toMatchObject({ users: 1, plays: 900, top: [{ user: "\u001b[2Jfan" }] });
    expect(formatInspection(inspection)).toContain("\\u001b[2Jfan");
    expect(formatInspection(inspection)).not.toContain("\u001b");
  });

  it("refuses options that do not apply to what is there", async () => {
    const path = scratchFile("plays.csv", plays);
    await expect(inspect(path, { maxCorrelation: 0.5 })).rejects.toThrow(
      /does not apply to a table of plays/,
    );
    await expect(inspect(path, { timeZone: "Mars/Olympus" })).rejects.toThrow(/must be like Europe\/Paris/);
    await expect(inspect(scratchFolder())).rejects.toThrow(/holds no data/);
    await expect(inspect(`${path}.absent`)).rejects.toThrow(/does not exist/);
  });

  it("counts hours and weekdays as the calendar does, across changes of the clocks", () => {
    const zones = fc.constantFrom(
      "UTC",
      "Europe/London",
      "America/St_Johns",
      "Australia/Lord_Howe",
      "Asia/Kathmandu",
    );
    const nearChange = fc
      .integer({ min: -90_000, max: 90_000 })
      .map((seconds) => Date.UTC(2024, 2, 31, 1) / 1000 + seconds);
    fc.assert(
      fc.property(zones, fc.oneof(nearChange, fc.integer({ min: -1e9, max: 2e9 })), (timeZone, time) => {
        const { hours, weekdays } = countTimes({ times: Float64Array.of(time, NaN), timeZone });
        const found = `${"Mon Tue Wed Thu Fri Sat Sun".split(" ")[weekdays.indexOf(1)]} ${String(hours.indexOf(1)).padStart(2, "0")}`;
        const style = { timeZone, weekday: "short", hour: "2-digit", hourCycle: "h23" };
        expect(found).toBe(new Date(1000 * time).toLocaleString("en", style).replace(",", ""));
      }),
    );
  });

  it("shows a classifier's coefficients, rules and importance", async () => {
    const rows = Array.from(
      { length: 60 },
      (_, at) => `t${at},${at / 4},${(at * 7) % 5},${at < 30 ? "Jazz" : "Rap"}\n`,
    );
    const features = scratchFile("features.csv", `id,loudness,noise,genre\n${rows.join("")}`);
    const [logistic, tree] = [scratchFolder(), scratchFolder()];
    await trainClassifier(features, { model: "logistic", out: logistic });
    await trainClassifier(features, { model: "tree", out: tree });
    expect((await inspect(logistic)).coefficients.classes[0].standardised[0]).toBeGreaterThan(1);
    const inspection = await inspect(tree, { features });
    expect(inspection.importance[0].feature).toBe("loudness");
    expect(formatInspection(inspection)).toMatch(/Jazz .* loudness <= /);
  });

  it("shows the songs at the ends of each factor", async () => {
    const out = scratchFolder();
    const model = await trainRecommender(scratchFile("plays.csv", plays), { factors: 2, holdout: 0, out });
    const inspection = await inspect(out, {
      k: 1,
      items: scratchFile("songs.csv", "song_id,title\na,Alpha\nb,Beta\n"),
    });
    const highest = (factor) =>
      model.factorsOf({ item: "a" })[factor] > model.factorsOf({ item: "b" })[factor] ? "Alpha" : "Beta";
    expect(inspection.factors.map(({ high }) => high[0].title)).toEqual([0, 1].map(highest));
    expect(formatInspection(inspection)).toMatch(/1 +(Alpha +Beta|Beta +Alpha)/);
  });
});

describeOnRealData("inspect on real data", () => {
  it("MovieLens", async () => {
    const found = await inspect(realData("movielens/ratings.csv"));
    expect(found).toMatchObject({ explicit: true, users: 671, items: 9066, plays: 100_004 });
    const { songsPerUser, listenersPerSong, sparsity } = found;
    expect([songsPerUser.mean.toFixed(0), listenersPerSong.mean.toFixed(2), sparsity.toFixed(4)]).toEqual([
      "149",
      "11.03",
      "0.9836",
    ]);
    expect([songsPerUser.quartiles[0], listenersPerSong.quartiles[0]]).toEqual([20, 1]);
  });

  it("the event log", async () => {
    const found = await inspect(realData("events"), { timeZone: "UTC+4" });
    expect(found).toMatchObject({ plays: 8347, users: 845, items: 6280, pairs: 8289 });
    expect(found.times.hours.slice(0, 6)).toEqual([257, 248, 369, 375, 456, 454]);
    expect(await inspect(realData("events"), { itemColumn: "song" })).toMatchObject({
      items: 6125,
      pairs: 8286,
    });
  });

  it("playlists", async () => {
    const found = await inspect(realData("playlists/spotify_dataset_sample.csv"));
    expect([found.skipped, found.topPlaylists[0]]).toEqual([
      { "no artist": 1 },
      { name: "Starred", rows: 44 },
    ]);
  });

  it("triplets saved by pandas", async () => {
    const found = await inspect(realData("plays/triplets-saved-by-pandas.csv"));
    expect(found).toMatchObject({ rows: 10_000, users: 173, items: 7849 });
  });

  it("triplets without mismatches", async () => {
    const mismatches = realData("msd/tasteprofile/mismatches/sid_mismatches.txt");
    const found = await inspect(realData("msd/tasteprofile/triplets.tsv"), {
      mismatches,
      minSongs: 45,
      minListeners: 5,
    });
    expect(found).toMatchObject({ rows: 137_870, thresholds: [{ rows: 42_697, users: 918, items: 5886 }] });
  });

  it("tagtraum labels against the audio features", async () => {
    const labels = realData("labels/msd_tagtraum_cd1.cls.gz");
    const { genres } = await inspect(realData("msd/audio/features/msd-spotify-features.csv"), { labels });
    expect(genres.reduce((total, { rows }) => total + rows, 0)).toBe(7754);
  });
});
