import { createRequire } from "node:module";
import { describe, expect, it } from "vitest";
import { streamSeed } from "../../../src/compute/random.js";
import { sharedFrom } from "../../../src/core/memory.js";
import { parseOptions } from "../../../src/core/options.js";
import { genreModels } from "../../../src/genre/models/table.js";
import { generatedSet, mostProbable } from "./generated-set.js";

const require = createRequire(import.meta.url);
const { DecisionTreeClassifier } = require("ml-cart");
const LogisticRegression = require("ml-logistic-regression");
const { Matrix } = require("ml-matrix");
const { RandomForestClassifier } = require("ml-random-forest");

const [logistic, tree, forest] = genreModels.mljs;
const noisy = (classCount, rows = 80) =>
  generatedSet({
    rows,
    features: 3,
    classCount,
    labelOf: ([x, y], random) =>
      Math.min(classCount - 1, Number(x + random.normal() > 0.5) + Number(y > 0.5)),
  });
const fit = (kind, set, options = {}, control = {}) =>
  kind.fit(set, parseOptions(kind.options, options), { threads: 1, ...control });
const probabilities = async (kind, set, options, columns = set.columns) =>
  kind.predict(await fit(kind, set, options), columns, { threads: 1 });

describe("the mljs engine", () => {
  it.each([2, 3])("predicts as ml-logistic-regression does with %i classes", async (classCount) => {
    const set = noisy(classCount);
    const rows = new Matrix(set.table.map((row) => [...row, 1]));
    const peer = new LogisticRegression({ numSteps: 40, learningRate: 1 / 80 });
    peer.train(rows, Matrix.columnVector([...set.labels]));
    const ours = await probabilities(logistic, set, { iterations: 40, learningRate: 1 });
    expect(mostProbable(ours, classCount)).toEqual(peer.predict(rows));
    if (classCount > 2) return;
    peer.classifiers[0]
      .testScores(rows)
      .forEach((score, row) => expect(ours[2 * row + 1]).toBeCloseTo(score, 10));
  });

  it("gives ml-cart's leaf shares, for values on a threshold too", async () => {
    const base = noisy(3);
    // Whole numbers put thresholds on whole and half numbers, which the probes then hit.
    const table = base.table.map((row) => row.map((value) => Math.round(2 * value)));
    const columnsOf = (rows) =>
      [0, 1, 2].map((at) =>
        sharedFrom(
          Float32Array,
          rows.map((row) => row[at]),
        ),
      );
    const probes = [...table, ...table.map((row) => row.map((value) => value + 0.5))];
    const peer = new DecisionTreeClassifier({ maxDepth: 4 });
    peer.train(table, [...base.labels]);
    const ours = await probabilities(
      tree,
      { ...base, columns: columnsOf(table) },
      { maxDepth: 4 },
      columnsOf(probes),
    );
    probes.forEach((row, at) => {
      const shares = peer.root.classify(row).getRow(0);
      for (const label of [0, 1, 2]) expect(ours[3 * at + label]).toBeCloseTo(shares[label] ?? 0, 6);
    });
  });

  it("gives the shares of ml-random-forest's votes", async () => {
    const set = noisy(3);
    const votes = [0, 1, 2, 3].map((at) => {
      const peer = new RandomForestClassifier({
        nEstimators: 1,
        seed: streamSeed(set.seed, at),
        noOOB: true,
      });
      peer.train(set.table, [...set.labels]);
      return peer.predict(set.table);
    });
    const shares = set.table.flatMap((_, row) =>
      [0, 1, 2].map((label) => votes.filter((each) => each[row] === label).length / 4),
    );
    expect([...(await probabilities(forest, set, { trees: 4 }))]).toEqual(shares);
  });

  describe.each(genreModels.mljs)("$name", (kind) => {
    const options = kind === forest ? { trees: 3 } : {};

    it("copes with a class that has no rows", async () => {
      const set = {
        columns: [sharedFrom(Float32Array, [-1, 1])],
        labels: Int32Array.of(0, 2),
        classCount: 3,
        seed: 1,
      };
      const [first, absent, last] = await probabilities(kind, set, options);
      expect(absent).toBeLessThan(1e-9);
      expect(first + last).toBeCloseTo(1, 6);
    });

    it("takes a whole weight as that many copies, and refuses any other", async () => {
      const setOf = (values, labels, weights) => ({
        columns: [sharedFrom(Float32Array, values)],
        labels: Int32Array.from(labels),
        classCount: 2,
        weights: weights && Float32Array.from(weights),
        seed: 1,
      });
      expect(await fit(kind, setOf([0, 0, 1], [0, 1, 1], [3, 1, 1]), options)).toEqual(
        await fit(kind, setOf([0, 0, 0, 0, 1], [0, 0, 0, 1, 1]), options),
      );
      await expect(fit(kind, setOf([0, 1], [0, 1], [1.5, 1]))).rejects.toThrow(/balance cannot be weight/);
    });

    it("warns before a job of hours starts", async () => {
      const set = { ...noisy(3), weights: new Float32Array(80).fill(5000) };
      const controller = new AbortController();
      const control = {
        signal: controller.signal,
        onNotice: (message) => controller.abort(new Error(message)),
      };
      await expect(fit(kind, set, kind === logistic ? { iterations: 100_000 } : {}, control)).rejects.toThrow(
        /^ml-.* will take roughly [\d.]+ h on these 400,000 rows/,
      );
    });
  });
});
