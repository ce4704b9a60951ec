import { expect, test } from "vitest";
import { readFeatures } from "../../src/io/readers/features.js";
import { compareClassifiers, trainClassifier } from "../../src/workflows/genre.js";
import { describeOnRealData, realData } from "../support/files.js";

/** MAGD's sizes of the 13 genres that have real features. */
const MAGD = {
  ...{ Pop_Rock: 237_649, Electronic: 40_665, Rap: 20_899, Jazz: 17_774, Latin: 17_504, RnB: 14_314 },
  ...{
    International: 14_194,
    Country: 11_689,
    Reggae: 6931,
    Blues: 6801,
    Vocal: 6182,
    Folk: 5789,
    "New Age": 4000,
  },
};

/** The table with each genre cut to its share of MAGD. */
async function skewed(path) {
  const table = await readFeatures(path);
  const { names, codes } = table.labels;
  const room = [...names].map((name) => (codes.length / names.size) * (MAGD[name] / MAGD.Pop_Rock));
  return { ...table, labels: { names, codes: codes.map((code) => (room[code]-- > 0 ? code : -1)) } };
}

describeOnRealData("genre models on real features", () => {
  const [train, held] = ["train", "test"].map((part) => realData("splits", `genre-${part}.tsv`));
  const plain = { test: held, maxCorrelation: 1, balance: "none" };

  test("logistic regression matches scikit-learn's scores, and the forest reaches its band", async () => {
    const { models } = await compareClassifiers(train, { ...plain, model: ["logistic", "forest"] });
    expect(Math.abs(models[0].metrics.accuracy - 0.341)).toBeLessThan(0.002);
    expect(models[0].metrics.logLoss).toBeCloseTo(1.982, 3);
    expect(models[1].metrics.accuracy).toBeGreaterThanOrEqual(0.395);
    const rap = await trainClassifier(train, { ...plain, target: "Rap" });
    expect(Math.abs(rap.metrics.auroc - 0.909)).toBeLessThan(0.002);
  });

  test("26,000 tracks join their labels, and energy alone is dropped", async () => {
    const { result } = await compareClassifiers(realData("msd/audio/features/msd-spotify-features.csv"), {
      labels: realData("msd/genre/msd-topMAGD-genreAssignment.tsv"),
      target: "Rap",
    });
    expect(result.data).toMatchObject({ rows: 26_000, skipped: { "label without features": 9655 } });
    const correlatedWith = [
      { name: "s_loudness", correlation: expect.closeTo(0.77, 2) },
      { name: "s_acousticness", correlation: expect.closeTo(-0.71, 2) },
    ];
    expect(result.models[0].features.dropped).toEqual([
      { name: "s_energy", reason: "correlated", correlatedWith },
    ]);
  });

  test("at MAGD's skew, rebalancing finds the small genres and leaves the probabilities as good", async () => {
    const balance = ["none", "down", "up", "hybrid", "weight"];
    const { result } = await compareClassifiers(await skewed(train), { test: await skewed(held), balance });
    const [none, ...rebalanced] = result.models.map(({ metrics }) => metrics);
    for (const { balancedAccuracy, logLoss } of rebalanced) {
      expect(balancedAccuracy).toBeGreaterThan(none.balancedAccuracy + 0.05);
      expect(logLoss).toBeLessThan(1.05 * none.logLoss);
    }
  });
});
