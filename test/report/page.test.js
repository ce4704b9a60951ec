import { describe, expect, it } from "vitest";
import { renderPage } from "../../src/report/page.js";
import { compareClassifiers, tuneClassifier } from "../../src/workflows/genre.js";
import { inspect } from "../../src/workflows/inspect/index.js";
import { compareRecommenders, tuneRecommender } from "../../src/workflows/recs.js";
import { buildClassifiersReport, buildRecommendersReport } from "../../src/workflows/report/contents.js";
import { AWKWARD, figureIn, playsOf, reportOf, tagsIn, textsIn, tracksOf } from "./support.js";

const provenance = { command: "earmark", hasPlaceholders: false, kernel: "portable", date: new Date(0) };
const SONGS = Array.from({ length: 20 }, (_, at) => `s${at}`);

function expectSound(page) {
  expect(page.match(/.{0,40}(NaN|undefined|Infinity|\[object)/g)).toBeNull();
  expect(page.match(/<script/g)).toHaveLength(1);
  expect(page.match(/<[^>]*( src=| href="[^#]|url\([^#])/g)).toBeNull();
  const titles = textsIn(page, "h2");
  expect([titles[0], titles.at(-1)]).toEqual(["Findings", "Reproduce"]);
  for (const figure of page.match(/<figure.*?<\/figure>/gs) ?? []) {
    expect([...tagsIn(figure)]).toEqual(expect.arrayContaining(["svg", "button", "td"]));
  }
}

describe("the report of classifiers", () => {
  it("shows the result's own figures, under awkward names", async () => {
    const tracks = tracksOf(AWKWARD, ["a.b[0]", "<b>", "x'y"]);
    const { written, report, page } = await reportOf((report) => compareClassifiers(tracks, { report }));
    const { data, models } = written.result;
    expectSound(page);
    expect(written.result.report).toBe(report);
    expect(textsIn(page, "li")[0]).toContain(models[0].metrics.auroc.toFixed(3));
    expect(textsIn(figureIn(page, "Confusion"), "text")).toEqual(expect.arrayContaining(AWKWARD));
    const counts = textsIn(figureIn(page, "Confusion"), "td").flatMap(
      (cell) => /^(\d+) \(/.exec(cell)?.[1] ?? [],
    );
    expect(counts.map(Number)).toEqual(models[0].metrics.confusion.flat());
    expect(textsIn(figureIn(page, "Correlations before"), "th")).toEqual(["Feature", "a.b[0]", "<b>", "x'y"]);
    expect(textsIn(figureIn(page, "Correlations after"), "th")).toEqual([
      "Feature",
      ...models[0].features.kept,
    ]);
    expect(textsIn(figureIn(page, "Feature importance"), "td")[0]).toBe(models[0].features.kept[0]);
    expect(textsIn(page, "code")).toContain(data.fingerprint);
  });

  it("lists every setting that was tuned", async () => {
    const options = { target: "Rap", grid: { reg: [0.01, 10] }, folds: 2 };
    const { page } = await reportOf((report) =>
      tuneClassifier(tracksOf(["Pop", "Rap", "Jazz"]), { ...options, report }),
    );
    expectSound(page);
    expect(textsIn(figureIn(page, "Tuning"), "text")).toEqual(expect.arrayContaining(["reg 0.01", "reg 10"]));
    expect(figureIn(page, "Precision-recall")).toContain("chance, 33.3%");
  });

  it("claims nothing where no row was held out", async () => {
    const { page } = await reportOf((report) =>
      compareClassifiers(tracksOf(["Pop", "Rap"]), { holdout: 0, report }),
    );
    expectSound(page);
    expect(textsIn(page, "li")).toEqual([expect.stringContaining("No rows were scored")]);
  });

  it("stays under 3 MB with 1,440 long-named features, 40 genres and 30 models, twice over", async () => {
    const genres = Array.from({ length: 40 }, (_, at) => `genre ${at}`);
    const { result } = await compareClassifiers(tracksOf(genres), { model: "tree" });
    const names = Array.from({ length: 1440 }, (_, at) => `${"<".repeat(5000)}${at}`);
    const importance = names.map((feature, at) => ({
      feature,
      logLossIncrease: 1 / (at + 1),
      deviation: 0.01,
    }));
    result.models = Array.from({ length: 30 }, (_, at) => ({
      ...result.models[0],
      name: `model ${at}`,
      importance,
    }));
    const first = names.slice(0, 64);
    const features = {
      columns: names.map((name) => ({
        name,
        missing: 0,
        mean: 0,
        deviation: 1,
        quartiles: [-3, -1, 0, 1, 3],
      })),
      correlations: { features: first, matrix: first.map((_, a) => first.map((_, b) => Math.cos(a - b))) },
      dropped: names.slice(30).map((name) => ({ name, reason: "constant", correlatedWith: [] })),
      measuredOn: "all rows",
    };
    const page = await renderPage(
      { ...buildClassifiersReport(result), features, classifiers: [result, result] },
      provenance,
      {},
    );
    expect(Buffer.byteLength(page)).toBeLessThan(3e6);
    expect(page).toContain("the 25 largest classes, of 40");
    expect(page).toContain("The JSON result has 1,190 more rows");
  });
});

describe("the report of recommenders", () => {
  it("shows awkward titles, the baseline and the hours", async () => {
    const items = SONGS.map((id, at) => ({ id, title: AWKWARD[at % AWKWARD.length] }));
    const options = { items, factors: 4, sampleUsers: 10 };
    const { written, page } = await reportOf((report) =>
      compareRecommenders(playsOf(SONGS), { ...options, report }),
    );
    expectSound(page);
    expect(textsIn(page, "li")).toEqual(expect.arrayContaining(AWKWARD));
    const { metrics, intervals } = written.result.baseline;
    const [low, high] = intervals["ndcg@10"].map((end) => end.toFixed(4));
    expect(figureIn(page, "Quality")).toContain(`${metrics["ndcg@10"].toFixed(4)}<small>${low} to ${high}`);
    expect(textsIn(figureIn(page, "By hour"), "td").slice(18, 20)).toEqual(["9", "240"]);
    expect(textsIn(figureIn(page, "By day"), "td").slice(0, 2)).toEqual(["Mon", "240"]);
  });

  it("judges a model of ratings by its errors", async () => {
    const options = { explicit: true, grid: { factors: [2, 4] }, folds: 2 };
    const { page } = await reportOf((report) => tuneRecommender(playsOf(SONGS), { ...options, report }));
    expectSound(page);
    expect(textsIn(page, "li")[0]).toMatch(/RMSE of .* for always guessing the mean/);
    expect(textsIn(figureIn(page, "Tuning"), "text")).toContain("baseline");
  });

  it("sets songs placed by their features beside chance", async () => {
    const { result } = await compareRecommenders(playsOf(SONGS), { model: "popular" });
    const scores = { metrics: { "ndcg@10": 0.2, auroc: 0.7 }, intervals: { "ndcg@10": [0.1, 0.3] } };
    const unplayed = {
      data: { source: "features.csv", rows: 30, skipped: {}, joined: 20, placed: 10, filledValues: 0 },
      neighbours: 5,
      weights: [{ feature: "tempo", weight: 1 }],
      evaluation: { method: "songs", songs: 4, users: 9, chance: { "ndcg@10": 0.05, auroc: 0.5 }, ...scores },
    };
    const page = await renderPage(buildRecommendersReport({ ...result, unplayed }), provenance, {});
    expectSound(page);
    expect(textsIn(page, "li")[1]).toContain(
      "0.200 (95% interval 0.100 to 0.300) and AUROC 0.700, where chance is 0.050 and 0.5",
    );
    expect(textsIn(figureIn(page, "Unplayed songs beside chance"), "td")).toEqual(
      expect.arrayContaining(["0.0500", "0.7000"]),
    );
  });
});

describe("the report of inspect", () => {
  it.each([
    ["one play", [{ user: "u", song: "s", plays: 1 }], "1 play of 1 song by 1 user"],
    ["features", tracksOf(["Pop", "Rap"]), "Of 3 features, training would drop 1"],
    [
      "constant features",
      tracksOf(["Pop"]).map((row) => ({ ...row, loud: 0.5, louder: 0.5, noise: 0.5 })),
      "would drop 3",
    ],
    [
      "labels",
      tracksOf(["Pop", "Rap"]).map(({ id, genre }) => ({ id, genre })),
      "60 tracks in 2 genres: each has 30",
    ],
  ])("describes %s", async (_, records, finding) => {
    const { written, page } = await reportOf((report) => inspect(records, { report }));
    expectSound(page);
    expect(textsIn(page, "li").join(" ")).toContain(finding);
    expect(textsIn(page, "code")).toContain(written.fingerprint);
  });
});

describe("a report of songs", () => {
  it.each([
    ["no", [], 2, "The names of these songs are missing"],
    ["some", SONGS.filter((_, at) => at % 2), 2, "Where a song's name is missing"],
    ["all", SONGS, 0, "is missing"],
  ])("says where it shows ids, with %s names known", async (_, named, count, words) => {
    const items = named.length > 0 ? named.map((item) => ({ item, title: `Title ${item}` })) : undefined;
    const { result } = await compareRecommenders(playsOf(SONGS), { model: "popular", items });
    const notes = textsIn(await renderPage(buildRecommendersReport(result), provenance, {}), "p");
    expect(notes.filter((note) => note.includes(words))).toHaveLength(count);
  });
});
