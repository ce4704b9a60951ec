import { uniforms } from "../../support/uniforms.js";

const positive = (length, seed) => Float32Array.from({ length }, uniforms(seed));
const signed = (length, seed) => positive(length, seed).map((value) => value - 0.5);

function batch(sizes, rows, { isPlain = false, isScored = false } = {}) {
  const count = sizes.slice(1).reduce((sum, outputs, at) => sum + (sizes[at] + 1) * outputs, 0);
  const mask = signed(rows * Math.max(...sizes) + sizes.length, 5).map((value) =>
    value < -0.2 ? 0 : 1 / 0.7,
  );
  const starts = Int32Array.from(sizes.slice(2).keys());
  return () => ({
    sizes: Int32Array.from(sizes),
    parameters: signed(count, 1),
    features: signed((rows + 3) * sizes[0], 2),
    labels: Int32Array.from({ length: rows + 3 }, (_, row) => row % sizes.at(-1)),
    rows: Int32Array.from({ length: rows }, (_, at) => (7 * at) % (rows + 3)),
    scale: 1 / rows,
    ...(!isPlain && {
      weights: positive(rows + 3, 3),
      dropout: { mask: mask.slice(), starts: starts.slice() },
    }),
    ...(!isScored && { gradient: new Float32Array(count).fill(9) }),
  });
}

const step = (length) => () => ({
  parameters: signed(length, 1),
  gradient: signed(length, 2).fill(0, 0, 2),
  kept: new Float32Array(length).fill(0.99),
  mean: signed(length, 3).fill(0, 0, 1),
  meanSquare: positive(length, 4).fill(0, 0, 1),
  average: signed(length, 5),
  rate: 0.01,
  pull: 0.25,
});

export const cases = [
  ...Object.entries({
    "dropout and weights": batch([3, 5, 4, 3], 7),
    "one of everything": batch([1, 1, 2], 1),
    "several blocks, and widths around a vector's": batch([15, 16, 17, 33], 200),
    "wide layers": batch([32, 128, 113, 2], 97, { isPlain: true }),
    "the loss alone": batch([9, 20, 13], 101, { isPlain: true, isScored: true }),
  }).map(([name, input]) => ({ kernel: "backpropagate", name, input, tolerance: 1e-5 })),
  ...[5, 70].map((length) => ({
    kernel: "adamStep",
    name: `${length} parameters`,
    input: step(length),
    tolerance: 1e-6,
  })),
];
