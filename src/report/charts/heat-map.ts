import { bandAxis, type Chart, buildChart, INK } from "./style.js";

const kinds = {
  correlation: {
    scale: { domain: [-1, 0, 1], range: ["#b34700", "#f7f7f7", "#005a8f"], interpolate: "lab" },
    format: ".1f",
    darkFrom: 0.7,
    titles: [null, null],
  },
  confusion: {
    scale: { domain: [0, 0.5, 1], range: ["#f8fbfd", "#2b7bb5", "#06264d"], interpolate: "lab" },
    format: ".0%",
    darkFrom: 0.4,
    titles: ["Predicted", "Actual"],
  },
};

/** Beyond this many names, the cells of a narrow chart have no room for their figures. */
const FEW = 6;

/** A square matrix with the same names on both sides. */
export function heatMap(names: string[], matrix: number[][], kind: keyof typeof kinds): Chart {
  const { scale, format, darkFrom, titles } = kinds[kind];
  const values = matrix.flatMap((line, row) => line.map((value, column) => ({ row, column, value })));
  const isSmall = names.length <= FEW;
  const side = names.length * (isSmall ? Math.min(84, 260 / names.length) : Math.max(11, 290 / names.length));
  const labelFontSize = isSmall ? 12 : 10.5;
  const isLevel = isSmall && names.every((name) => 7 * name.length < side / names.length);
  const legend = { title: null, format, gradientLength: side, gradientThickness: 8, tickCount: 4 };
  const figures = {
    mark: {
      type: "text",
      fontSize: 13,
      color: { expr: `abs(datum.value) > ${darkFrom} ? 'white' : '${INK}'` },
    },
    encoding: {
      text: { field: "value", type: "quantitative", format: kind === "confusion" ? format : ".2f" },
    },
  };
  return buildChart({ rows: names, columns: names }, values, {
    width: side,
    height: side,
    autosize: "pad",
    encoding: {
      x: bandAxis("column", names, { title: titles[0], labelFontSize, labelAngle: isLevel ? 0 : -90 }),
      y: bandAxis("row", names, { title: titles[1], labelFontSize }),
    },
    layer: [
      {
        mark: "rect",
        encoding: { color: { field: "value", type: "quantitative", scale, legend: isSmall ? null : legend } },
      },
      ...(isSmall ? [figures] : []),
    ],
  });
}
