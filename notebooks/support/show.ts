// Frames and charts as cell output.
import { DataFrame } from "danfojs-node";
import { display } from "tslab";

const { renderSvg } = require("./render.cjs") as { renderSvg(spec: object): Promise<string> };

type Rows = DataFrame | readonly object[];

// A frame that Danfo.js derives from another is no instance of the class that it exports.
const isFrame = (data: Rows): data is DataFrame => !Array.isArray(data);

/** A frame with a column for each key that any of the records has. */
export function frameOf(records: readonly object[]): DataFrame {
  // Given records, Danfo.js goes by the position of each key and not by its name.
  const columns = [...new Set(records.flatMap((record) => Object.keys(record)))];
  const rows = records.map((record) => columns.map((column) => Reflect.get(record, column) ?? null));
  return new DataFrame(rows, { columns });
}

function cellOf(value: unknown, tag = "td"): string {
  const isFraction = typeof value === "number" && !Number.isInteger(value);
  const text = isFraction ? value.toFixed(3) : String(value ?? "");
  // The class keeps Jupyter from reading the dollar signs in titles as mathematics.
  const escaped = text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  return `<${tag} class="tex2jax_ignore mathjax_ignore">${escaped}</${tag}>`;
}

/** Shows the first rows of a frame, or of records. */
export function table(data: Rows, limit = 10): void {
  if (!isFrame(data) && data.length === 0) return display.text("No rows.");
  const frame = isFrame(data) ? data : frameOf(data);
  const rows = frame.values as unknown[][];
  const head = frame.columns.map((name) => cellOf(name, "th")).join("");
  const body = rows.slice(0, limit).map((row) => `<tr>${row.map((value) => cellOf(value)).join("")}</tr>`);
  const rest = rows.length > limit ? `<p>${limit} of ${rows.length} rows</p>` : "";
  display.html(`<table><thead><tr>${head}</tr></thead><tbody>${body.join("")}</tbody></table>${rest}`);
}

function recordsOf({ columns, values }: DataFrame): object[] {
  return (values as unknown[][]).map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at]])));
}

/** Draws a frame, or records, by a Vega-Lite specification. */
export async function chart(data: Rows, spec: object): Promise<void> {
  const values = isFrame(data) ? recordsOf(data) : data;
  display.svg(await renderSvg({ width: 420, ...spec, data: { values } }));
}
