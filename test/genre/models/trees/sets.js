import { sharedFrom } from "../../../../src/core/memory.js";
import { uniforms } from "../../../support/uniforms.js";

export function setOf(columns, labels, { weights, classCount = Math.max(1, ...new Set(labels)) + 1 } = {}) {
  return {
    columns: columns.map((column) => sharedFrom(Float32Array, column)),
    labels: sharedFrom(Int32Array, labels),
    weights: weights && sharedFrom(Float32Array, weights),
    classCount,
    seed: 1,
  };
}

export const tabulate = (length, valueAt) => Array.from({ length }, (_, at) => valueAt(at));

/** 240 rows from a formula, so that the peers could be given the same ones. */
export const lattice = {
  columns: [(i) => (i * 7) % 23, (i) => (i * i) % 31, (i) => (i * 11) % 17].map((rule) =>
    tabulate(240, rule),
  ),
  get labels() {
    const [a, b, c] = this.columns;
    return tabulate(
      240,
      (i) => Math.floor((a[i] + b[i] * 0.6 + ((i * 13) % 19) * 0.7 + c[i] * 0.3) / 12) % 3,
    );
  },
};

/** Generated rows whose class is set by the first two features, but for a share of random labels. */
export function noisySet({ rows, features = 4, classes = 3, noise = 0.3, seed = 1 }) {
  const random = uniforms(seed);
  const columns = tabulate(features, () => tabulate(rows, random));
  const labelAt = (row) => (random() < noise ? random() : (columns[0][row] + columns[1][row]) / 2);
  return setOf(
    columns,
    tabulate(rows, (row) => Math.floor(classes * labelAt(row))),
  );
}

export const fit = (kind, set, options = {}, control = {}) =>
  kind.fit(set, kind.options.parse(options), control);

export async function predictRows(kind, state, columns) {
  const shared = columns.map((column) => sharedFrom(Float32Array, column));
  const flat = await kind.predict(state, shared, {});
  const classes = state.base.length;
  return tabulate(shared[0].length, (row) => [...flat.subarray(row * classes, (row + 1) * classes)]);
}

export const bestClass = (probabilities) => probabilities.indexOf(Math.max(...probabilities));

export async function scoresOn(kind, state, { columns, labels }) {
  const rows = await predictRows(kind, state, columns);
  const mean = (valueOf) => rows.reduce((sum, row, at) => sum + valueOf(row, labels[at]), 0) / rows.length;
  return {
    accuracy: mean((row, label) => Number(bestClass(row) === label)),
    logLoss: mean((row, label) => -Math.log(row[label])),
  };
}
