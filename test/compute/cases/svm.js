import { uniforms } from "../../support/uniforms.js";

function products(left, right, gamma) {
  const random = uniforms(left + right);
  const norms = (length) => Float32Array.from({ length }, () => 2 + 3 * random());
  return {
    products: Float32Array.from({ length: left * right }, () => 5 * random() - 2),
    leftNorms: norms(left),
    rightNorms: norms(right),
    gamma,
  };
}

/** Points in four dimensions, far enough apart that the solution is well determined. */
function problem(size, boundAt) {
  const random = uniforms(size);
  const points = Array.from({ length: size }, () => Array.from({ length: 4 }, () => 4 * random()));
  const distance = (a, b) => a.reduce((total, value, at) => total + (value - b[at]) ** 2, 0);
  return {
    kernel: Float32Array.from(points.flatMap((a) => points.map((b) => Math.exp(-distance(a, b))))),
    bounds: Float32Array.from(points, (point, row) => boundAt(point[0] + random() > 2.5 ? 1 : -1, row)),
    tolerance: 1e-5,
    maxIterations: 100_000,
    dual: new Float32Array(size).fill(7),
  };
}

const casesOf = (kernel, tolerance, inputs) =>
  Object.entries(inputs).map(([name, input]) => ({ kernel, name, input, tolerance }));

export const cases = [
  ...casesOf("rbfFromProducts", 1e-5, {
    "rows that fill no whole vector": () => products(3, 21, 0.3),
    "values that underflow": () => products(5, 64, 40),
  }),
  ...casesOf("solveSvm", 2e-3, {
    "one vector of rows": () => problem(16, (sign) => sign),
    "weights, and rows left out": () => problem(96, (sign, row) => sign * (row % 4)),
    "every support vector at its bound": () => problem(32, (sign) => sign / 100),
    "one class": () => problem(16, () => 1),
    "no rows": () => problem(16, () => 0),
  }),
];
