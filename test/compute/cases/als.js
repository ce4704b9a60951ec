import { randomSparse, uniforms } from "../../support/uniforms.js";

const plays = { weightBase: 0, weightSlope: 2, targetBase: 1, targetSlope: 2, signed: false };
const ratings = { weightBase: 1, weightSlope: 0, targetBase: -1.5, targetSlope: 1, signed: true };

/** Rows of every length from empty to full, with some negative values. */
export function rowsInput(portable, used, isExplicit, columns = used < 16 ? 20 : 150) {
  const random = uniforms(used);
  const [rows, width] = [15, Math.ceil(used / 16) * 16];
  const factorsOf = (count, constant) =>
    Float32Array.from({ length: count * width }, (_, at) =>
      at % width === constant ? 1 : at % width < used ? (random() - 0.4) / Math.sqrt(used) : 0,
    );
  const { offsets, indices, values } = randomSparse(
    random,
    rows,
    columns,
    (row) => ((row % 8) / 7) ** 2,
    () => Math.floor(6 * random()) - 1,
  );
  const input = {
    matrix: { offsets, indices, values },
    width,
    used,
    fixed: factorsOf(columns),
    factors: factorsOf(rows, isExplicit ? used - 1 : undefined),
    regs: Float32Array.from({ length: rows }, () => 0.5 + random()),
    start: 1,
    end: rows,
  };
  if (isExplicit) return { ...input, terms: { ...ratings }, constant: used - 1 };
  const gram = new Float64Array(width ** 2);
  portable.gram({ matrix: input.fixed, width, start: 0, end: columns, out: gram });
  return { ...input, terms: { ...plays }, gram };
}

const widthCases = [5, 16, 23, 41, 64, 100, 127, 130].flatMap((used) =>
  [false, true].flatMap((isExplicit) => {
    const name = `${used} factors, ${isExplicit ? "ratings" : "plays"}`;
    const inputWith = (method) => (portable) => ({ ...rowsInput(portable, used, isExplicit), ...method });
    return [
      { kernel: "refineRows", name, input: inputWith({ steps: 3 }), tolerance: 2e-4 },
      {
        kernel: "solveRows",
        name: `${name}, non-negative`,
        input: inputWith({ nonnegative: used - 2 }),
        tolerance: 1e-6,
      },
      { kernel: "solveRows", name, input: inputWith({ nonnegative: 0 }), tolerance: 1e-6 },
    ];
  }),
);

const longRowCases = [64, 100].map((used) => ({
  kernel: "refineRows",
  name: `${used} factors, rows too long for the cache`,
  input: (portable) => ({ ...rowsInput(portable, used, false, 5000), steps: 3 }),
  tolerance: 2e-3,
}));

const stepCases = [1, 2, 5].map((steps) => ({
  kernel: "refineRows",
  name: `${steps} steps, of which the last takes a shortcut`,
  input: (portable) => ({ ...rowsInput(portable, 23, steps === 2), steps }),
  tolerance: 2e-4,
}));

const methodCases = [23, 64, 128, 200].flatMap((used) =>
  [
    { isDiagonal: true, steps: 3 },
    { isDiagonal: true, entryShare: 0.01, steps: 2 },
    { entryShare: 0.01, steps: 100, tolerance: 1e-10 },
  ].map((method) => ({
    kernel: "refineRows",
    name: `${used} factors, ${JSON.stringify(method)}`,
    input: (portable) => ({ ...rowsInput(portable, used, false), ...method }),
    tolerance: 2e-4,
  })),
);

const rotationCases = [5, 1, 2, 40, 64, 100].flatMap((used) => {
  const name = `${used} factors`;
  const eigenInput = (portable) => {
    const { gram, width } = rowsInput(portable, used, false);
    return { matrix: gram, width, used, rotation: new Float32Array(width ** 2) };
  };
  function rotationInput(portable) {
    const [eigen, { fixed, width }] = [eigenInput(portable), rowsInput(portable, used, false)];
    portable.diagonalise(eigen);
    return { matrix: fixed, width, rotation: eigen.rotation, start: 1, end: 18 };
  }
  function normsInput(portable) {
    const { fixed, width } = rowsInput(portable, used, false);
    const matrix = fixed.map((value, at) => (at < width ? 1e25 : at < 2 * width ? 1e-25 : 1) * value);
    return { matrix: matrix.subarray(used === 64 ? 0 : width), width, used, out: new Float32Array(17) };
  }
  return [
    { kernel: "diagonalise", name, input: eigenInput, tolerance: 1e-5 },
    { kernel: "rotateRows", name, input: rotationInput, tolerance: 1e-5 },
    { kernel: "rowNorms", name, input: normsInput, tolerance: 1e-6 },
  ];
});

export const cases = [...widthCases, ...methodCases, ...rotationCases, ...longRowCases, ...stepCases];
