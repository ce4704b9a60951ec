import { randomSparse, uniforms } from "../../support/uniforms.js";

/** Diagonally dominant, so positive definite. The upper triangle holds numbers that must be left alone. */
function sweepInput(size, width, start) {
  const random = uniforms(size);
  const matrix = Float32Array.from({ length: size * size }, () => random() - 0.5);
  for (let at = 0; at < size; at++) matrix[at * size + at] = 1 + size / 2;
  const panel = Float32Array.from({ length: size * width }, () => random() - 0.5);
  return { matrix, size, panel, width, start };
}

const shapes = [
  [9, 3, 4],
  [1, 1, 0],
  [67, 67, 0],
  [203, 128, 0],
  [203, 75, 128],
];

const sweepCases = shapes.flatMap(([size, width, start]) => [
  {
    kernel: "pivotPanel",
    name: `${width} pivots from ${start} of ${size}`,
    input: () => sweepInput(size, width, start),
    tolerance: 1e-5,
  },
  {
    kernel: "subtractPanel",
    name: `a panel ${width} wide, from column ${start} of ${size}`,
    input: () => ({ ...sweepInput(size, width, start), end: Math.min(size, start + 150) }),
    tolerance: 1e-5,
  },
]);

/** Whole numbers make every inner product exact, so that ties fall alike on both sides. */
const nearestInput = (candidates, options) => () => {
  const random = uniforms(candidates);
  const whole = () => Math.floor(5 * random()) - 1;
  const room = 9 * options.k;
  return {
    points: randomSparse(random, 10, 12, (row) => (row % 4) / 4, whole),
    start: 1,
    end: 10,
    coordinates: randomSparse(random, 12, candidates, () => 0.3, whole),
    weights: Float32Array.from({ length: 12 }, () => 2 + whole()),
    norms: Float32Array.from({ length: candidates }, () => 12 + whole()),
    ...{ skipsSelf: true, isJaccard: false, shrinkage: 0, power: 1, ...options },
    out: { lengths: new Int32Array(9), indices: new Int32Array(room), values: new Float32Array(room) },
  };
};

const nearestCases = [
  [15, { k: 3 }],
  [200, { k: 1, skipsSelf: false }],
  [200, { k: 20, isJaccard: true, shrinkage: 3, power: 1.5 }],
  [64, { k: 64, power: 0 }],
].map(([candidates, options]) => ({
  kernel: "nearestRows",
  name: `${candidates} candidates, ${JSON.stringify(options)}`,
  input: nearestInput(candidates, options),
  tolerance: 1e-6,
}));

export const cases = [...sweepCases, ...nearestCases];
