import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Random } from "../../../src/compute/random.js";
import { compareRecommenders, trainRecommender } from "../../../src/workflows/recs.js";
import { runStudy } from "../../../src/workflows/study/index.js";
import { describeOnRealData, realData, scratchFolder } from "../../support/files.js";
import { STYLES, styleOf, world } from "./world.js";

const { plays, test: unplayedPlays, features } = world();
const small = { factors: 4, iterations: 5 };
const train = async (options, rows = plays) =>
  (await compareRecommenders(rows, { ...small, features, ...options })).result;

describe("learning the map", () => {
  test("finds the feature that matters, and ranks held-out songs far above chance", async () => {
    const { unplayed } = await train();
    expect(unplayed.data).toMatchObject({ rows: 260, joined: 200, placed: 60, skipped: {}, filledValues: 0 });
    expect(unplayed.weights[0].feature).toBe("tempo");
    expect(unplayed.weights[0].weight).toBeGreaterThan(0.8);
    expect(unplayed.evaluation).toMatchObject({ method: "songs", songs: 40 });
    expect(unplayed.evaluation.metrics.auroc).toBeGreaterThan(0.85);
  });

  test("scores near chance on features that say nothing, and leaves played songs as they were", async () => {
    const random = new Random(1);
    const { unplayed, models } = await train({
      features: features.map((row) => ({ ...row, tempo: random.normal() })),
    });
    expect(Math.abs(unplayed.evaluation.metrics.auroc - 0.5)).toBeLessThan(0.1);
    expect(unplayed.leaning).toBe(0);
    expect(models[0].metrics).toEqual((await train({ features: undefined })).models[0].metrics);
  });

  test("chooses nothing on a test table, at any thread count", async () => {
    const [all, some] = [
      await train({ test: unplayedPlays, threads: 1 }),
      await train({ test: unplayedPlays.slice(0, 90) }),
    ];
    expect(all.unplayed.evaluation).toMatchObject({ method: "file", songs: 60 });
    expect(all.baseline).toBeNull();
    for (const key of ["weights", "neighbours", "leaning"])
      expect(some.unplayed[key]).toEqual(all.unplayed[key]);
  });

  test("gives the NDCG of a random order as chance", async () => {
    const oneEach = Array.from({ length: 20 }, (_, at) => ({ user: `u${at}`, item: `n${at}` }));
    // One song among 20 is at each of the ten places with probability 1/20, and Σ 1 / log₂(place + 2) is 4.5436.
    expect((await train({ test: oneEach })).unplayed.evaluation.chance["ndcg@10"]).toBeCloseTo(
      4.5436 / 20,
      4,
    );
  });

  test("shrinks rarely played songs towards their features where that ranks better", async () => {
    // Every song has about four listeners, so its own factors are mostly noise.
    const thin = world({ users: 1000, played: 1600, chance: () => 0.015 });
    const options = { factors: 32 };
    const [plain, shrunk] = [
      await train({ ...options, features: undefined }, thin.plays),
      await train({ ...options, features: thin.features }, thin.plays),
    ];
    expect(shrunk.unplayed.leaning).toBeGreaterThan(0);
    expect(shrunk.unplayed.shrinkage).toBe(shrunk.unplayed.leaning);
    expect(shrunk.models[0].metrics.auroc).toBeGreaterThan(plain.models[0].metrics.auroc);
  });

  test("fills and counts missing values, and works on ratings", async () => {
    const gappy = features.map((row, at) => (at % 10 === 3 ? { ...row, hum: null } : row));
    const ratings = plays.map((row) => ({ ...row, rating: styleOf(row.item) === "rap" ? 5 : 2 }));
    const { result, models } = await compareRecommenders(ratings, {
      ...small,
      features: gappy,
      explicit: true,
      holdout: 0,
    });
    expect(result.unplayed).toMatchObject({ data: { filledValues: 26 }, evaluation: null });
    expect(models[0].predict({ user: "u2" }, "n2")).toBeGreaterThan(4);
    expect(models[0].predict({ user: "u1" }, "n1")).toBeLessThan(3);
  });
});

describe("joining", () => {
  const byTrack = features.map((row) => ({ ...row, id: `T${row.id}` }));

  test("goes from tracks to songs, and counts every row that it leaves out", async () => {
    const links = [...features.map(({ id }) => `T${id},${id}`), "again,n0"];
    const folder = scratchFolder({
      "tracks.csv": `track_id,song_id\n${links.join("\n")}\n`,
      "mismatches.txt": "ERROR: <s0 Ts0> a != b\nERROR: <n1 Tn1> a != b\n",
    });
    const extra = ["again", "stray"].map((id) => ({ ...features[0], id }));
    const files = { tracks: join(folder, "tracks.csv"), mismatches: join(folder, "mismatches.txt") };
    const options = { ...files, features: [...byTrack, ...extra], minListeners: 2, holdout: 0 };
    const { unplayed } = await train(options, [...plays, { user: "u2", item: "n2" }]);
    expect(unplayed.data).toMatchObject({ joined: 199, placed: 58 });
    expect(unplayed.data.skipped).toEqual({
      "no song for the track": 1,
      "another track of the same song": 1,
      "mismatched song": 2,
      "played, but removed by a filter": 1,
    });
  });

  test("a column of 0 and 1 for each genre is a feature", async () => {
    const flagged = features.map(({ id, hum }) => ({
      id,
      hum,
      ...Object.fromEntries(STYLES.map((style) => [style, Number(style === styleOf(id))])),
    }));
    const { result } = await compareRecommenders(plays, {
      ...small,
      features: flagged,
      holdout: 0,
      catalogue: false,
    });
    expect(result.unplayed.weights.map(({ feature }) => feature)).toEqual(expect.arrayContaining(STYLES));
  });

  test.each([
    [{ features: byTrack }, /No song of .* has features in .*"Ts0".*`tracks`/],
    [{ features: features.slice(0, 15) }, /Only 15 songs .* needs 50/],
    [{ features: features.map(({ id }) => ({ id, hum: 1.5, hiss: 2.5 })) }, /No feature .* varies/],
    [{ test: [{ user: "u1", item: "nowhere" }] }, /nothing can be scored/],
    [{ model: "popular", catalogue: false }, /needs als/],
    [{ features: undefined, tracks: "tracks.csv" }, /needs `features`/],
  ])("refuses what cannot work (%#)", async (options, message) => {
    await expect(trainRecommender(plays, { features, ...options })).rejects.toThrow(message);
  });
});

describeOnRealData("films that nobody has rated", () => {
  test("are ranked with an NDCG@10 of at least 0.16", async () => {
    const [rows, sounds, tested] = ["train", "features", "test"].map((part) =>
      realData("splits", `cold-${part}.csv`),
    );
    const { evaluation } = (await compareRecommenders(rows, { features: sounds, test: tested })).result
      .unplayed;
    expect(evaluation.songs).toBe(1838);
    expect(evaluation.chance["ndcg@10"]).toBeCloseTo(0.017, 2);
    expect(evaluation.metrics["ndcg@10"]).toBeGreaterThanOrEqual(0.16);
  });
});

describeOnRealData("a study with too few songs that have both plays and features", () => {
  test("says how many there are, and goes on", async () => {
    const { notes, recs } = await runStudy(realData("msd"), { genreModel: "tree", ...small });
    expect(notes.join()).toMatch(/Unplayed songs were not placed. Only 15 songs .* of which cleaning kept 0/);
    expect(recs.unplayed).toMatchObject({
      neighbours: 0,
      data: { source: expect.stringMatching(/unique_tracks/) },
    });
    expect(recs.models[0].metrics.auroc).toBeGreaterThan(0.5);
  });
});
