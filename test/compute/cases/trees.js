import { uniforms } from "../../support/uniforms.js";

const filled = (type, length, valueAt) => type.from({ length }, (_, at) => valueAt(at));
const wholeNumbers = (seed) => {
  const random = uniforms(seed);
  return (limit) => Math.floor(random() * limit);
};

/** Values on, between and beyond 254 edges at the whole numbers, and missing ones. */
function binning(rows, features) {
  const below = wholeNumbers(rows);
  const valueAt = () => (below(20) === 0 ? NaN : below(530) / 2 - 4);
  const stride = features + 3;
  return {
    columns: Array.from({ length: features }, () => filled(Float32Array, rows, valueAt)),
    edges: filled(Float32Array, features * 256, (at) => (at % 256 < 254 ? at % 256 : 3.4e38)),
    start: 1,
    end: rows,
    byRow: new Uint8Array(rows * stride),
    stride,
    byColumn: new Uint8Array(rows * features),
  };
}

function growing({ rows, features, classes, values = 255, heaviest = 3, isWide = false, ...growth }) {
  const below = wholeNumbers(rows + features);
  const labels = filled(Uint16Array, rows, () => below(1 + below(classes))).sort();
  // Every third row of the table is in the sample, and every other feature says something about its class.
  const hintAt = (at) => (at % 2 === 0 ? labels[Math.floor(at / features / 3)] * 7 : 0);
  const bins = filled(Uint8Array, 3 * rows * features, (at) => (hintAt(at) + below(values * 0.8)) % values);
  const turned = (at) => bins[(at % (3 * rows)) * features + Math.floor(at / (3 * rows))];
  return {
    bins,
    ...(isWide && { byColumn: filled(Uint8Array, bins.length, turned) }),
    stride: features,
    featureCount: features,
    rows: filled(Int32Array, rows, (at) => 3 * at),
    labels,
    weights: filled(Int32Array, rows, () => 1 + below(heaviest)),
    maxDepth: 100,
    minLeaf: 1,
    featuresPerSplit: features,
    entropy: false,
    seed: 4_000_000_000,
    ...growth,
    out: {
      feature: new Uint16Array(rows),
      bin: new Uint8Array(rows),
      children: new Int32Array(2 * rows),
      leafStart: new Int32Array(rows + 1),
      leafClass: new Uint16Array(rows),
      leafValue: new Float32Array(rows),
      leafRows: new Int32Array(rows),
    },
  };
}

function walking(rows) {
  const below = wholeNumbers(rows);
  return {
    trees: {
      roots: Int32Array.of(0, ~3, 2),
      feature: Uint16Array.of(0, 1, 1),
      threshold: Float32Array.of(1, 2, 0),
      missingLeft: Uint8Array.of(1, 0, 1),
      children: Int32Array.of(~0, 1, ~1, ~2, ~4, ~5),
      leafStart: Int32Array.of(0, 2, 3, 3, 4, 5, 7),
      leafClass: Uint16Array.of(0, 2, 1, 2, 0, 1, 2),
      leafValue: Float32Array.of(0.25, 0.75, 1, 3, -2, 0.1, 0.9),
    },
    columns: [0, 1].map(() => filled(Float32Array, rows, () => [0, 1, 2, 3, NaN][below(5)])),
    classCount: 3,
    start: 2,
    end: rows,
    out: new Float64Array(3 * rows).fill(1),
  };
}

function softmax(rowCount, classCount) {
  const random = uniforms(rowCount);
  const scores = filled(Float32Array, rowCount * classCount, (at) => (random() - 0.5) * (at % 7 ? 8 : 900));
  return {
    scores,
    probabilities: new Float32Array(scores.length),
    rowCount,
    classCount,
    start: 1,
    end: rowCount,
  };
}

function quantising(rows, weight) {
  const random = uniforms(rows);
  return {
    probabilities: filled(Float32Array, rows, () => random() ** 4),
    labels: filled(Int32Array, rows, (at) => at % 3),
    label: 1,
    weights: filled(Float32Array, rows, (at) => weight * (at % 5) * random()),
    gradients: new Int32Array(2 * rows),
    hessianScale: 2 ** 18,
    gradientScale: 2 ** 17,
    totals: new Float64Array(2),
  };
}

function histogram(rows, stride, start = 0, values = 256) {
  const below = wholeNumbers(rows + stride);
  return {
    bins: filled(Uint8Array, 2 * rows * stride, () => 255 - below(values)),
    stride,
    rows: filled(Int32Array, rows, (at) => 2 * at + below(2)),
    gradients: filled(Int32Array, 4 * rows, (at) => (at % 2 ? below(2001) - 1000 : below(250))),
    start,
    end: stride,
    out: new Int32Array(512 * stride).fill(9),
    parent: filled(Int32Array, 512 * stride, (at) => at),
  };
}

function splitting(portable, { rows, values, reg = 50, minHessian = 1 }) {
  const job = histogram(rows, 4, 0, values);
  portable.gradientHistogram(job);
  return { histograms: job.out, features: Uint16Array.of(3, 0, 2), reg, minHessian, out: new Int32Array(5) };
}

function parting(rows, missingLeft) {
  const below = wholeNumbers(rows);
  return {
    rows: filled(Int32Array, rows, (at) => 2 * at),
    spare: new Int32Array(rows),
    column: filled(Uint8Array, 2 * rows, () => [0, 99, 100, 101, 254, 255][below(6)]),
    bin: 100,
    missingLeft,
  };
}

const casesOf = (kernel, inputs, more) =>
  Object.entries(inputs).map(([name, input]) => ({ kernel, name, input, ...more }));

export const cases = [
  ...casesOf("binRows", { "a few rows": () => binning(21, 2), "several blocks": () => binning(1203, 5) }),
  ...casesOf("growTree", {
    "a few rows": () => growing({ rows: 130, features: 3, classes: 3, isWide: true }),
    "one row": () => growing({ rows: 1, features: 1, classes: 1 }),
    "drawn features": () => growing({ rows: 4000, features: 8, classes: 21, featuresPerSplit: 3 }),
    "many ties": () => growing({ rows: 900, features: 7, classes: 4, values: 2, featuresPerSplit: 2 }),
    "entropy and large weights": () =>
      growing({ rows: 900, features: 5, classes: 6, entropy: true, heaviest: 1e6 }),
    "limits on depth and leaves": () =>
      growing({ rows: 900, features: 70, classes: 2, minLeaf: 20, maxDepth: 4 }),
    "wide rows": () => growing({ rows: 700, features: 150, classes: 5, featuresPerSplit: 2 }),
    "read by column": () =>
      growing({ rows: 6000, features: 20, classes: 5, featuresPerSplit: 2, isWide: true }),
  }),
  ...casesOf("sumLeaves", { "a few rows": () => walking(9), "several blocks": () => walking(700) }),
  ...casesOf(
    "softmaxColumns",
    { "a few rows": () => softmax(5, 2), "several blocks": () => softmax(2100, 21) },
    { tolerance: 1e-6 },
  ),
  // The kernel sums each block of 256 rows in single precision, and the twin in double. One rounding alone can be
  // 6e-8, so 1e-7 cannot hold. The totals only choose the scale at which gradients are quantised.
  ...casesOf(
    "sumGradients",
    { "a few rows": () => quantising(7, 1), "several blocks": () => quantising(2500, 3) },
    { tolerance: 1e-6 },
  ),
  ...casesOf("addLeafValues", {
    "three leaves, one empty": () => ({
      values: Float32Array.of(0.5, -2, 7),
      bounds: Int32Array.of(4, 21, 0, 4, 4, 4),
      rows: filled(Int32Array, 21, (at) => 3 + ((5 * at) % 21)),
      scores: filled(Float32Array, 24, (at) => at / 3),
      firstRow: 3,
    }),
  }),
  ...casesOf("sumHistograms", {
    "some features of three sets": () => ({
      histograms: filled(Int32Array, 12 * 512, (at) => ((at * 7919) % 2001) - 1000),
      offsets: Int32Array.of(9 * 512, 0, 3 * 512),
      features: Uint16Array.of(2, 0),
      out: new Int32Array(3 * 512).fill(9),
    }),
  }),
  ...casesOf("quantiseGradients", {
    "a few rows": () => quantising(7, 1),
    "several blocks": () => quantising(2500, 3),
    "no weight": () => quantising(40, 0),
  }),
  ...casesOf("gradientHistogram", {
    "a few rows": () => histogram(9, 2),
    "several chunks and groups": () => histogram(2100, 22, 3),
    "rows of one word": () => ({ ...histogram(900, 8), end: 5 }),
    "a root": () => ({ ...histogram(70, 8), parent: undefined }),
  }),
  ...casesOf("bestGradientSplit", {
    "a few rows": (portable) => splitting(portable, { rows: 12 }),
    "no penalty": (portable) => splitting(portable, { rows: 900, reg: 0, minHessian: 9000 }),
    "many missing values": (portable) => splitting(portable, { rows: 300, values: 6 }),
    "no split": (portable) => splitting(portable, { rows: 30, minHessian: 1e6 }),
  }),
  ...casesOf(
    "partitionRows",
    { "a few rows": () => parting(37, false), "missing values go left": () => parting(2100, true) },
    { ignore: ["spare"] },
  ),
];
