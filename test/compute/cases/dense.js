import { randomSparse, uniforms } from "../../support/uniforms.js";

// Small whole numbers add up exactly in any order, so ties are real and results must match to the bit.
const wholes = (random, length) => Float32Array.from({ length }, () => Math.floor(random() * 9) - 4);

function operands(queryCount, targetCount, width) {
  const random = uniforms(width);
  const targets = wholes(random, targetCount * width).map((value, at) =>
    at / width < 40 ? 8 * value : value,
  );
  const queryRows = Int32Array.from({ length: queryCount }, (_, at) => queryCount - at);
  return { queries: wholes(random, (queryCount + 1) * width), queryRows, targets, targetCount, width };
}

function search(queryCount, targetCount, width, k, isFiltered) {
  const random = uniforms(k);
  const sides = operands(queryCount, targetCount, width);
  const { offsets, indices } = randomSparse(random, queryCount + 1, targetCount, (row) =>
    row === 2 ? 1 : 0.1,
  );
  const filters = {
    exclude: { offsets, indices },
    allowed: Uint8Array.from({ length: targetCount }, () => random() < 0.8),
    norms: Float32Array.from({ length: targetCount }, (_, at) =>
      Math.hypot(...sides.targets.subarray(at * width, (at + 1) * width)),
    ),
  };
  const places = queryCount * k;
  const lists = { outIndices: new Int32Array(places), outScores: new Float32Array(places) };
  return { ...sides, k, ...lists, ...(isFiltered ? filters : {}) };
}

/** The only good targets are those that a guess at the score to beat is made from, so the guess is too high. */
function misleadingSearch() {
  const input = search(9, 2600, 4, 70, false);
  input.queries.fill(1);
  input.targets.forEach((_, at) => (input.targets[at] = at % 64 < 4 ? 1000 + at : -(at % 7)));
  return input;
}

/** Queries that end in zeros, as padded rows do. */
function paddedSearch() {
  const input = search(20, 90, 16, 5, true);
  return { ...input, queries: input.queries.map((value, at) => (at % 16 < 9 ? value : 0)) };
}

function mixing(mixes, k, width) {
  const random = uniforms(width);
  const rows = Int32Array.from({ length: mixes * k }, () => random() * 12);
  const out = new Float32Array(mixes * width).fill(7);
  return { matrix: wholes(random, 12 * width), width, rows, weights: wholes(random, rows.length), k, out };
}

const shapes = [
  [9, 21, 5],
  [1, 300, 64],
  [3, 0, 7],
  [8, 43, 48],
  [70, 431, 33],
  [515, 100, 3],
];

export const cases = [
  ...[5, 16, 33, 100, 256].map((width) => ({
    kernel: "gram",
    name: `width ${width}`,
    input: () => {
      const end = width < 50 ? 600 : 70;
      return {
        matrix: wholes(uniforms(1), end * width),
        width,
        start: 3,
        end,
        out: new Float64Array(width ** 2).fill(7),
      };
    },
  })),
  ...shapes.map(([queries, targets, width]) => ({
    kernel: "dotProducts",
    name: `${queries} × ${targets} × ${width}`,
    input: () => ({ ...operands(queries, targets, width), out: new Float32Array(queries * targets) }),
  })),
  ...shapes.flatMap(([queries, targets, width]) =>
    [3, 1, 120].flatMap((k) =>
      [true, false].map((isFiltered) => ({
        kernel: "topDotProducts",
        name: `top ${k} of ${queries} × ${targets} × ${width}${isFiltered ? ", filtered" : ""}`,
        input: () => search(queries, targets, width, k, isFiltered),
      })),
    ),
  ),
  ...[true, false].map((isFiltered) => ({
    kernel: "topDotProducts",
    name: `long lists of many targets${isFiltered ? ", filtered" : ""}`,
    input: () => search(70, 3000, 5, 80, isFiltered),
  })),
  { kernel: "topDotProducts", name: "a sample that misleads", input: misleadingSearch },
  { kernel: "topDotProducts", name: "padded queries", input: paddedSearch },
  ...[
    [3, 4, 16],
    [0, 1, 32],
    [40, 33, 85],
  ].map((shape) => ({ kernel: "mixRows", name: shape.join(" × "), input: () => mixing(...shape) })),
];
