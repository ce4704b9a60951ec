import { uniforms } from "../../support/uniforms.js";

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

export const cases = [
  { kernel: "sortRows", name: "some of the rows", input: sorting([4, 0, 9, 1, 150, 6], 12, 1, 5) },
  ...[1, 7, 512, 513, 2 ** 24, 2 ** 24 + 1, 2 ** 31 - 1].map((columns) => ({
    kernel: "sortRows",
    name: `rows of every length over ${columns} columns`,
    input: sorting(everyLength, columns),
  })),
];
