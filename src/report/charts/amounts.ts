// Charts of counts and of their spread.
import { formatCount } from "../../core/text.js";
import type { Distribution } from "../../recs/data/activity.js";
import { bandAxis, type Chart, buildChart, COLOURS, colourScale, INK, linearAxis, logAxis } from "./style.js";

/** 500, 1k, 1.5k. An axis's own format would give every tick the same prefix: 0k, 0.5k. */
const SHORT_NUMBERS = { labelExpr: "format(datum.value, datum.value < 1 ? '~g' : '~s')" };

/** A labelled bar for each count, from the top down. */
export function barChart(rows: string[], counts: number[], title: string, spell = formatCount): Chart {
  const values = counts.map((count, row) => ({ row, count }));
  const scale = { domain: [0, 1.2 * Math.max(...counts)], nice: false };
  return buildChart({ rows, texts: counts.map((count) => spell(count)) }, values, {
    height: 19 * rows.length,
    encoding: {
      y: bandAxis("row", rows),
      x: linearAxis("count", title, scale, { ...SHORT_NUMBERS, tickCount: 4 }),
    },
    layer: [
      { mark: "bar" },
      { mark: { type: "text", align: "left", dx: 4, text: { expr: "texts[datum.row]" } } },
    ],
  });
}

/** An upright bar for each count, from left to right. */
export function columnChart(columns: string[], counts: number[], [across, up]: [string, string]): Chart {
  const values = counts.map((count, column) => ({ column, count }));
  return buildChart({ columns }, values, {
    height: 180,
    mark: "bar",
    encoding: {
      x: bandAxis("column", columns, {
        title: across,
        labelAngle: 0,
        labelOverlap: true,
        labelSeparation: 4,
      }),
      y: linearAxis("count", up, {}, { ...SHORT_NUMBERS, tickMinStep: 1 }),
    },
  });
}

/** A see-through histogram for each series, on the same bins. `shares` has a list of heights for each. */
export function overlaidHistograms(
  series: string[],
  edges: number[],
  shares: number[][],
  [across, up]: [string, string],
): Chart {
  // A step runs from each edge to the next, so the last height is repeated at the last edge.
  const values = shares.flatMap((own, at) =>
    edges.map((edge, bin) => ({ series: at, edge, share: own[Math.min(bin, own.length - 1)] })),
  );
  return buildChart({ series }, values, {
    height: 150,
    mark: { type: "area", interpolate: "step-after", fillOpacity: 0.3, line: true },
    encoding: {
      x: linearAxis("edge", across, { zero: false, nice: false }),
      y: { ...linearAxis("share", up, {}, { format: "%" }), stack: null },
      color: colourScale(series),
    },
  });
}

/** Below 1, so that a bin of one still has a bar. */
const FLOOR = 0.6;

export function logHistogram(bins: Distribution["bins"], [across, up]: [string, string]): Chart {
  const values = bins.filter(({ count }) => count > 0).map((bin) => ({ ...bin, to: bin.to + 1 }));
  return buildChart({}, values, {
    height: 200,
    mark: { type: "rect", stroke: "white" },
    encoding: {
      x: logAxis("from", across, 1, Math.max(...values.map(({ to }) => to))),
      x2: { field: "to" },
      y: logAxis("count", up, FLOOR, Math.max(...values.map(({ count }) => count))),
      y2: { datum: FLOOR },
    },
  });
}

/** Each box is the least, the three quartiles and the most. */
export function boxPlot(rows: string[], boxes: number[][], title: string, scale: "log" | "symlog"): Chart {
  const values = boxes.map(([least, low, median, high, most], row) => ({
    row,
    least,
    low,
    median,
    high,
    most,
  }));
  const buildAxis = (field: string): object =>
    scale === "log"
      ? logAxis(field, title, 1, Math.max(...values.map(({ most }) => most)))
      : linearAxis(
          field,
          title,
          { type: scale },
          { values: [-100, -10, -3, -1, 0, 1, 3, 10, 100], format: "d" },
        );
  const step = rows.length > 4 ? 19 : 44;
  const size = 0.65 * step;
  return buildChart({ rows }, values, {
    height: step * rows.length,
    encoding: { y: bandAxis("row", rows) },
    layer: [
      { mark: "rule", encoding: { x: buildAxis("least"), x2: { field: "most" } } },
      {
        mark: { type: "bar", size, color: COLOURS[5] },
        encoding: { x: buildAxis("low"), x2: { field: "high" } },
      },
      {
        mark: { type: "tick", size, thickness: 2, color: INK, opacity: 1 },
        encoding: { x: buildAxis("median") },
      },
    ],
  });
}
