import { expect, test } from "vitest";
import { Random } from "../../src/compute/random.js";
import { readFeatures, reviewLabels } from "../../src/index.js";
import { describeOnRealData, realData } from "../support/files.js";
import { tracks } from "./tracks.js";

const QUICK = { model: "logistic" };

test("wrong labels come first, with the right genre suggested, even to models that memorise", async () => {
  const records = tracks({ Pop: 40, Rap: 40, Jazz: 40 }, { gap: 6 });
  const wrong = new Map([3, 50, 100].map((at) => [records[at].track_id, records[at].genre]));
  const tagged = records.map((track) =>
    wrong.has(track.track_id) ? { ...track, genre: track.genre === "Pop" ? "Rap" : "Pop" } : track,
  );
  const rows = await reviewLabels(tagged, { model: ["forest", "svm"] });
  expect(new Map(rows.slice(0, 3).map(({ id, suggested }) => [id, suggested]))).toEqual(wrong);
  expect(rows.map(({ rank }) => rank)).toEqual(records.map((_, at) => at + 1));
  expect(rows[0].probability).toBeGreaterThan(rows[0].labelProbability);
  expect(rows.at(-1)).toMatchObject({
    suggested: rows.at(-1).label,
    probability: rows.at(-1).labelProbability,
  });
});

test("a small genre does not fill the list merely by being small", async () => {
  const rows = await reviewLabels(tracks({ Pop: 380, Folk: 20 }, { gap: 1 }), { ...QUICK, k: 20 });
  expect(rows).toHaveLength(20);
  expect(rows.filter(({ label }) => label === "Folk").length).toBeLessThan(10);
});

test("a genre with one track is set aside, and one with a single artist comes last, unjudged", async () => {
  const more = ({ genre }, at) => ({ artist: genre === "Ska" ? "The One" : `${genre} ${at % 10}` });
  const notices = [];
  const rows = await reviewLabels(tracks({ Pop: 30, Rap: 30, Ska: 4, Polka: 1 }, { more }), {
    ...QUICK,
    groupBy: "artist",
    onNotice: (message) => notices.push(message),
  });
  expect(rows).toHaveLength(64);
  expect(rows.slice(-4)).toMatchObject(
    Array(4).fill({ label: "Ska", labelProbability: null, artist: "The One" }),
  );
  expect(notices.join("\n")).toMatch(/Set aside 1 genre .*"Polka".*4 tracks of "Ska" cannot be judged/s);
});

describeOnRealData("GTZAN", () => {
  test("of 50 labels changed at random, at least 30 are among the 50 most doubtful", async () => {
    const table = await readFeatures(realData("features", "gtzan_features_30_sec.csv"));
    const { names, codes } = table.labels;
    const random = new Random(1);
    const changed = random.shuffle([...codes.keys()]).slice(0, 50);
    for (const row of changed) codes[row] = (codes[row] + 1 + random.below(names.size - 1)) % names.size;
    const doubtful = new Set((await reviewLabels(table, { exclude: ["length"], k: 50 })).map(({ id }) => id));
    expect(changed.filter((row) => doubtful.has(table.ids.idAt(row))).length).toBeGreaterThanOrEqual(30);
  });
});
