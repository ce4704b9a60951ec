import { randomSparse, uniforms } from "../../support/uniforms.js";

/** Each value is its entry's place, which shows whether repeats kept their order. */
const sorting =
  (lengths, columns, start = 0, end = lengths.length) =>
  () => {
    const random = uniforms(columns);
    const offsets = new Int32Array(lengths.length + 1);
    lengths.forEach((length, row) => (offsets[row + 1] = offsets[row] + length));
    const indices = Int32Array.from({ length: offsets.at(-1) }, () =>
      random() < 0.1 ? columns - 1 : Math.floor(random() * columns),
    );
    const values = Float32Array.from(indices.keys());
    return { matrix: { rows: lengths.length, columns, offsets, indices, values }, start, end };
  };

const everyLength = [...Array(140).keys(), 5000];

const mixing = (rows, columns, count) => () => {
  const random = uniforms(count);
  const numbers = (length) => Float32Array.from({ length }, () => random() - 0.5);
  const matrix = randomSparse(random, rows, columns, (row) => (row % 4) / 5, random);
  return {
    matrix,
    count,
    weights: numbers(count * rows),
    scales: numbers(columns),
    out: numbers(count * columns),
  };
};

export const cases = [
  ...[3, 1, 16, 35].map((count) => ({
    kernel: "mixSparseRows",
    name: `${count} mixes`,
    input: mixing(9, 20 * count, count),
    tolerance: 1e-5,
  })),
  { kernel: "sortRows", name: "some of the rows", input: sorting([4, 0, 9, 1, 150, 6], 12, 1, 5) },
  ...[1, 7, 512, 513, 2 ** 24, 2 ** 24 + 1, 2 ** 31 - 1].map((columns) => ({
    kernel: "sortRows",
    name: `rows of every length over ${columns} columns`,
    input: sorting(everyLength, columns),
  })),
];
