// Generated audio features as arrays, and Earmark's side of every comparison of tree models.
import { startTimer } from "../../dist/core/control.js";
import * as kinds from "../../dist/genre/models/trees/index.js";
import { loadArrays } from "./data.js";

/** The labelled rows of a generated sample, with every `every`-th of its `width` columns. A fifth is for testing. */
export async function generatedFeatures(bench, { width, every = 1, scale = 1 }) {
  const sample = await bench.sample({ scale, width, only: "features" });
  return bench.arrays(`trees-${sample.name}-${every}`, async () => {
    const { readFeatures } = await import("../../dist/io/readers/features.js");
    const { readLabels } = await import("../../dist/io/readers/labels.js");
    const { matchRows } = await import("../../dist/genre/data/join.js");
    const genres = await readLabels(sample.paths.labels);
    const features = await readFeatures(sample.paths.features, {
      only: { ids: genres.ids, reason: "no label" },
    });
    const labels = Int32Array.from(matchRows(features, genres), (row) => genres.labels.codes[row]);
    const columns = features.columns.filter((_, at) => at % every === 0);
    const values = new Float32Array(columns.length * labels.length);
    columns.forEach((column, at) => values.set(column, at * labels.length));
    const [rap, classes] = [genres.labels.names.indexOf("Rap"), genres.labels.names.size];
    return { values, labels, facts: Int32Array.of(Math.round(0.8 * labels.length), classes, rap) };
  });
}

export function loadFeatures({ folder, binary }) {
  const { values, labels, facts } = loadArrays(folder);
  const [trainRows, classes, rap] = facts;
  if (binary) labels.forEach((label, row) => (labels[row] = Number(label === rap)));
  const part = (start, end) => ({
    columns: Array.from({ length: values.length / labels.length }, (_, at) =>
      values.subarray(at * labels.length + start, at * labels.length + end),
    ),
    labels: labels.subarray(start, end),
    classCount: binary ? 2 : classes,
    seed: 1,
  });
  return { train: part(0, trainRows), test: part(trainRows, labels.length) };
}

function qualityOf(probabilities, { labels, classCount }) {
  let [right, loss] = [0, 0];
  labels.forEach((label, row) => {
    const own = probabilities.subarray(row * classCount, (row + 1) * classCount);
    right += own.indexOf(Math.max(...own)) === label;
    loss -= Math.log(Math.max(1e-15, own[label]));
  });
  return { accuracy: right / labels.length, "log loss": loss / labels.length };
}

/** Times a fit, binning included. */
export async function fitTrees({ model, options, threads, ...data }) {
  const { train, test } = loadFeatures(data);
  const kind = kinds[model];
  const fitClock = startTimer();
  const state = await kind.fit(train, kind.options.parse(options), { threads });
  const seconds = fitClock();
  const predictClock = startTimer();
  const probabilities = await kind.predict(state, test.columns, { threads });
  const predictSeconds = predictClock();
  return { seconds, quality: { ...qualityOf(probabilities, test), "seconds to predict": predictSeconds } };
}

export const earmarkTrees = (bench, job) => bench.node(import.meta.url, fitTrees, job);

/** The study's set is what is left of 16 columns once one of each correlated pair has gone. */
export const NARROW = { width: 16, every: 2 };
export const WIDE = { width: 168 };
