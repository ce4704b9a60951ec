// Earmark's logistic regression, tree and forest beside the mljs packages, called directly, on real features.
import { createRequire } from "node:module";
import { startTimer } from "../../dist/core/control.js";
import { sharedFrom } from "../../dist/core/memory.js";
import { findGenreModel } from "../../dist/genre/models/table.js";
import { readFeatures } from "../../dist/io/readers/features.js";

const require = createRequire(import.meta.url);
const MAX_DEPTH = 10;
// One of ml-random-forest's trees takes most of a minute.
const TREES = 2;

/** The first `count` rows of the training file and all of the test file, standardised. */
async function load({ train, test, count }) {
  const tables = [await readFeatures(train), await readFeatures(test)];
  const classes = tables[0].labels.names;
  const scalings = tables[0].columns.map((column) => {
    const mean = column.reduce((total, value) => total + value) / column.length;
    const squares = column.reduce((total, value) => total + (value - mean) ** 2, 0);
    return (value) => (value - mean) / Math.sqrt(squares / column.length);
  });
  return tables.map(({ columns, labels }, at) => {
    const codes = labels.codes.slice(0, at === 0 ? count : undefined);
    const scaled = columns.map((column, j) =>
      sharedFrom(Float32Array, column.slice(0, codes.length).map(scalings[j])),
    );
    return {
      columns: scaled,
      rows: Array.from(codes, (_, row) => scaled.map((column) => column[row])),
      labels: sharedFrom(
        Int32Array,
        codes.map((code) => classes.indexOf(labels.names.idAt(code))),
      ),
      classCount: classes.size,
    };
  });
}

const accuracyOf = (predicted, { labels }) => ({
  accuracy: predicted.filter((label, row) => label === labels[row]).length / labels.length,
});

export async function earmarkSide({ model, options, ...data }) {
  const [{ columns, labels, classCount }, test] = await load(data);
  const set = { columns, labels, classCount };
  const kind = findGenreModel(model);
  const fit = (seed) => kind.fit({ ...set, seed }, kind.options.parse(options), {});
  // A process starts its worker threads once, as it loads the peer's packages once; neither is timed.
  await Promise.all([fit(2), fit(3)]);
  const clock = startTimer();
  const state = await fit(1);
  const seconds = clock();
  const probabilities = await kind.predict(state, test.columns, {});
  const predicted = test.rows.map((_, row) => {
    const shares = probabilities.subarray(row * set.classCount, (row + 1) * set.classCount);
    return shares.indexOf(Math.max(...shares));
  });
  return { seconds, quality: accuracyOf(predicted, test) };
}

function peerFor(model, count) {
  if (model === "tree") return new (require("ml-cart").DecisionTreeClassifier)({ maxDepth: MAX_DEPTH });
  if (model === "forest") {
    const options = { nEstimators: TREES, noOOB: true, treeOptions: { maxDepth: MAX_DEPTH } };
    return new (require("ml-random-forest").RandomForestClassifier)(options);
  }
  // Its default of 50,000 steps would take a hundred times as long.
  const peer = new (require("ml-logistic-regression"))({ numSteps: 500, learningRate: 2 / count });
  const { Matrix } = require("ml-matrix");
  const withOnes = (rows) => new Matrix(rows.map((row) => [...row, 1]));
  return {
    train: (rows, labels) => peer.train(withOnes(rows), Matrix.columnVector(labels)),
    predict: (rows) => peer.predict(withOnes(rows)),
  };
}

export async function mljsSide({ model, ...data }) {
  const [{ rows, labels }, test] = await load(data);
  const peer = peerFor(model, rows.length);
  const clock = startTimer();
  peer.train(rows, [...labels]);
  const seconds = clock();
  return { seconds, quality: accuracyOf(peer.predict(test.rows), test) };
}

export default function (bench) {
  const [train, test] = ["train", "test"].map((part) => bench.realData("splits", `genre-${part}.tsv`));
  if (!train) return;
  const data = { train, test, count: Math.max(200, Math.round(5000 * Math.min(1, bench.scale))) };
  const works = [
    ["Logistic", "ml-logistic-regression", "logistic", {}],
    [`Tree of depth ${MAX_DEPTH}`, "ml-cart", "tree", { maxDepth: MAX_DEPTH }],
    [
      `Forest of ${TREES} trees`,
      "ml-random-forest",
      "forest",
      { trees: TREES, maxDepth: MAX_DEPTH, featuresPerSplit: "all" },
    ],
  ];
  for (const [work, peer, model, options] of works) {
    bench.compare(`${work}, ${data.count} real rows of 13 genres`, {
      Earmark: bench.node(import.meta.url, earmarkSide, { ...data, model, options }),
      [peer]: bench.node(import.meta.url, mljsSide, { ...data, model }),
    });
  }
}
