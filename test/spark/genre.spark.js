import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import {
  auroc,
  averagePrecision,
  compareClassifiers,
  exportModel,
  loadClassifier,
  readFeatures,
} from "../../dist/index.js";
import { differences, isWithinSeedNoise, onCluster, splitNamed, suiteFolder } from "./support.js";

const folder = suiteFolder();
const { train, test: held } = splitNamed("genre", folder);
const names = ["logistic", "tree", "forest"];
const options = {
  test: held,
  model: names,
  balance: "none",
  maxDepth: 5,
  maxBins: 32,
  minLeaf: 1,
  trees: 20,
};
const local = [];
let result;

beforeAll(async () => {
  ({ result } = await compareClassifiers(train, { ...onCluster, ...options, out: join(folder, "models") }));
  for (const seed of [1, 2, 3, 4, 5]) local.push(await compareClassifiers(train, { ...options, seed }));
});

test("counts rows, drops features and scores the baseline as the local engine does", () => {
  const facts = ({ data: { fingerprint: _, ...data }, baseline, models }) => ({
    data,
    baseline,
    features: models[0].features,
  });
  expect(differences(facts(result), facts(local[0].result), 1e-3)).toEqual([]);
});

test.each(names)("%s scores within seed noise of the local engine", (name) => {
  for (const key of ["accuracy", "auroc"]) {
    const scoreIn = ({ models }) => models[names.indexOf(name)].metrics[key];
    const others = local.map((run) => scoreIn(run.result));
    console.log(
      `${name} ${key}: Spark ${scoreIn(result).toFixed(4)}, local ${others.map((each) => each.toFixed(4))}`,
    );
    // One local tree has no seed noise, and Spark draws its bins from a sample of the rows.
    expect(
      isWithinSeedNoise(scoreIn(result), others, {
        deviations: 4,
        floor: name === "logistic" ? 0.001 : 0.015,
      }),
    ).toBe(true);
  }
});

test("finds the local engine's coefficients", async () => {
  const model = await loadClassifier(result.models[0].folder);
  expect(differences(model.coefficients(), local[0].models[0].coefficients(), 0.01)).toEqual([]);
});

test.each(names)("the saved %s gets the cluster's metrics here, and exports to TF.js", async (name) => {
  const { folder: saved, metrics, intervals } = result.models[names.indexOf(name)];
  const model = await loadClassifier(saved);
  const here = await model.evaluate(held);
  const found = differences(
    { metrics, intervals },
    { metrics: here.metrics, intervals: here.intervals },
    1e-5,
  );
  expect(found.filter((path) => !/auroc|averagePrecision/.test(path))).toEqual([]);
  expect(differences(intervals.auroc, here.intervals.auroc, 1e-4)).toEqual([]);

  // The cluster ranks scores in bins of 1/1024 in log odds, where two leaves of a tree can tie. With the
  // same bins, nothing else differs.
  const { labels } = await readFeatures(held);
  const predictions = await model.predict(held);
  const binned = metrics.perClass.map(({ name: genre }) => {
    const actual = Array.from(labels.codes, (code) => labels.names.idAt(code) === genre);
    const bins = predictions.map(({ probabilities: { [genre]: p } }) =>
      Math.max(-(2 ** 14), Math.min(2 ** 14 - 1, Math.floor(1024 * Math.log(p / (1 - p))))),
    );
    return [auroc(actual, bins), averagePrecision(actual, bins)];
  });
  expect(
    differences(
      metrics.perClass.map((each) => [each.auroc, each.averagePrecision]),
      binned,
      1e-4,
    ),
  ).toEqual([]);
  const { files } = await exportModel(saved, { to: "tfjs", out: join(folder, `tfjs-${name}`) });
  expect(files.map((file) => file.name)).toContain("model.json");
});
