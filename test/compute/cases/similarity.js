import { uniforms } from "../../support/uniforms.js";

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

export const cases = shapes.flatMap(([size, width, start]) => [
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
