// Charts that compare models.
import { bandAxis, type Chart, buildChart, colourScale, GREY, linearAxis, listPositions } from "./style.js";

export interface PlottedEstimate {
  value: number | null | undefined;
  interval?: readonly number[];
}

export interface DotPlot {
  rows: string[];
  /** Each has an estimate for each row. */
  series: { name: string; estimates: PlottedEstimate[] }[];
  title: string;
  endsInBaseline?: boolean;
  fromZero?: boolean;
  /** Makes room for long labels. */
  isWide?: boolean;
}

/** A dot for each estimate, on a line that spans its interval. */
export function dotPlot({
  rows,
  series: all,
  title,
  endsInBaseline,
  fromZero = true,
  isWide,
}: DotPlot): Chart {
  const series = all.map(({ name }) => name);
  const values = all.flatMap(({ estimates }, at) =>
    estimates.flatMap(({ value, interval }, row) =>
      typeof value === "number"
        ? [{ row, series: at, value, low: interval?.[0] ?? value, high: interval?.[1] ?? value }]
        : [],
    ),
  );
  const buildAxis = (field: string): object => linearAxis(field, title, { zero: fromZero }, { tickCount: 4 });
  return buildChart(
    { rows, series },
    values,
    {
      height: rows.length * (16 + 7 * series.length),
      encoding: {
        y: {
          ...bandAxis("row", rows, { grid: true, tickBand: "extent" }),
          scale: { domain: listPositions(rows), padding: 0 },
        },
        yOffset: {
          field: "series",
          type: "nominal",
          scale: { type: "point", domain: listPositions(series), padding: 1.5 },
        },
        color: colourScale(series, endsInBaseline),
      },
      layer: [
        { mark: { type: "rule", strokeWidth: 2 }, encoding: { x: buildAxis("low"), x2: { field: "high" } } },
        { mark: { type: "circle", size: 50, opacity: 1 }, encoding: { x: buildAxis("value") } },
      ],
    },
    isWide,
  );
}

export interface Curve {
  name: string;
  x: number[];
  y: number[];
}

/** Curves in the unit square, over a dashed line for chance that runs from x = 0 to x = 1. */
export function curveChart(
  curves: Curve[],
  [across, up]: [string, string],
  chance?: [number, number],
): Chart {
  const values = curves.flatMap(({ x, y }, series) => x.map((_, at) => ({ series, at, x: x[at], y: y[at] })));
  const series = curves.map(({ name }) => name);
  const unit = { domain: [0, 1] };
  return buildChart({ series }, values, {
    height: 280,
    encoding: { x: linearAxis("x", across, unit), y: linearAxis("y", up, unit) },
    layer: [
      {
        data: { values: (chance ?? []).map((y, x) => ({ x, y })) },
        mark: { type: "line", color: GREY, strokeDash: [4, 4], strokeWidth: 1 },
      },
      { mark: "line", encoding: { color: colourScale(series), order: { field: "at" } } },
    ],
  });
}
