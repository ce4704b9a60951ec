// What all charts share.
//
// Vega reads field names as paths and some strings as expressions, and keys plain objects by value. So rows
// hold only numbers under fixed names, and text from the data enters as a list that labels are looked up in.
import type { Config, TopLevelSpec } from "vega-lite";
import { shorten, replaceUnshowable } from "../html.js";

export type Chart = TopLevelSpec;

/** A column on a desktop, and little more than a phone. */
const NARROW = { width: 420, longest: 26 };
const WIDE = { width: 680, longest: 56 };

/** Okabe and Ito's colours, which readers with colour blindness can tell apart. */
export const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
export const GREY = "#8a929b";
export const INK = "#1d2530";

const text = { labelFontSize: 12, labelColor: INK, labelLimit: 0, titleFontSize: 12, titleColor: "#56606c" };

const config: Config = {
  font: "Helvetica, Arial, sans-serif",
  aria: false,
  view: { stroke: null },
  axis: { ...text, titleFontWeight: "normal", gridColor: "#e8ebee", domainColor: GREY, tickColor: GREY },
  axisBand: { ticks: false, domain: false, labelPadding: 6 },
  legend: { ...text, titleFontWeight: "normal", orient: "top", offset: 8, columnPadding: 14 },
  mark: { color: COLOURS[0] },
  text: { color: INK, fontSize: 11 },
};

/** Cut in the middle, since the names of features and settings often differ only at their ends. */
function shortenLabel(name: string, longest: number): string {
  const letters = [...replaceUnshowable(name).replace(/\s+/g, " ")];
  if (letters.length <= longest) return letters.join("");
  return shorten(letters.join(""), longest / 2) + letters.slice(-longest / 2).join("");
}

type LabelLists = Partial<Record<"rows" | "columns" | "series" | "texts", string[]>>;

/** Completes a chart whose rows refer by position to these lists of labels. */
export function buildChart(lists: LabelLists, values: object[], view: object, isWide = false): Chart {
  const { width, longest } = isWide ? WIDE : NARROW;
  const params = Object.entries(lists).map(([name, labels]) => ({
    name,
    value: labels.map((label) => shortenLabel(label, longest)),
  }));
  const autosize = { type: "fit-x", contains: "padding" };
  return { width, autosize, padding: 6, config, params, data: { values }, ...view } as Chart;
}

export const listPositions = (list: readonly unknown[]): number[] => list.map((_, at) => at);

/** An axis with a band for each label of the list `rows` or `columns`. */
export function bandAxis(field: "row" | "column", labels: string[], axis: object = {}): object {
  return {
    field,
    type: "ordinal",
    scale: { domain: listPositions(labels) },
    axis: { title: null, labelExpr: `${field}s[datum.value]`, ...axis },
  };
}

/** A colour for each label of the list `series`. The last is grey where it is only there to compare with. */
export function colourScale(series: string[], endsInGrey = false): object {
  const range = series.map((_, at) =>
    endsInGrey && at === series.length - 1 ? GREY : COLOURS[at % COLOURS.length],
  );
  const columns = series.some((name) => name.length > 12) ? 2 : 3;
  const legend = { title: null, labelExpr: "series[datum.value]", columns, symbolOpacity: 1 };
  return {
    field: "series",
    type: "nominal",
    scale: { domain: listPositions(series), range },
    legend: series.length > 1 ? legend : null,
  };
}

export function linearAxis(
  field: string,
  title: string | null,
  scale: object = {},
  axis: object = {},
): object {
  return { field, type: "quantitative", scale, axis: { title, tickCount: 5, ...axis } };
}

/** A logarithmic axis with a tick at each power of ten. */
export function logAxis(field: string, title: string, least: number, most: number): object {
  const top = Math.max(10, 1.2 * most);
  const values = Array.from({ length: Math.floor(Math.log10(top)) + 1 }, (_, power) => 10 ** power);
  const scale = { type: "log", domain: [least, top], nice: false };
  return linearAxis(field, `${title} (log scale)`, scale, { values, format: "~s", tickCount: undefined });
}
