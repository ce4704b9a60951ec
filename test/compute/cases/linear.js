import { uniforms } from "../../support/uniforms.js";

const TILE_ROWS = 256;

function lossCase(name, { width, classes, tiles = 2, start = 0, size = 1 }) {
  const input = () => {
    const random = uniforms(width + classes);
    const rows = tiles * TILE_ROWS;
    const coefficients = (classes === 2 ? 1 : classes) * width;
    return {
      tiles: Float32Array.from({ length: rows * width }, () => 4 * random() - 2),
      width,
      labels: Int32Array.from({ length: rows }, () => classes * random()),
      weights: Float32Array.from({ length: rows }, (_, row) => (row < rows - 37 ? 2 * random() : 0)),
      classes,
      start,
      end: tiles,
      coefficients: Float32Array.from({ length: coefficients }, () => size * (random() - 0.5)),
      gradient: new Float64Array(coefficients).fill(7),
    };
  };
  return { kernel: "softmaxLoss", name, input, tolerance: size > 1 ? 1e-4 : 1e-5 };
}

export const cases = [
  lossCase("three classes", { width: 3, classes: 3, tiles: 1 }),
  lossCase("two classes", { width: 10, classes: 2 }),
  lossCase("an intercept alone", { width: 1, classes: 4 }),
  lossCase("classes and columns that fill no whole block", { width: 19, classes: 21, tiles: 3, start: 1 }),
  lossCase("scores that would overflow an exponential", { width: 8, classes: 5, size: 300 }),
  lossCase("no tiles", { width: 4, classes: 2, start: 2 }),
];
