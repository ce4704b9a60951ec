// What a section is made of: prose, tables and figures.
import { pluralize, toFlag, formatCount, formatScore } from "../core/text.js";
import type { Chart } from "./charts/style.js";
import { type Content, Html, html, shorten } from "./html.js";

/** A number is a count. */
export type ReportCell = string | number | null | undefined | Html;

export const toPlainCell = (cell: ReportCell): Exclude<ReportCell, Html> =>
  cell instanceof Html ? cell.text : cell;

export interface ReportTable {
  head: string[];
  rows: ReportCell[][];
  /** How many of the first columns hold words; the others hold figures. One by default. */
  words?: number;
}

export interface Figure {
  title: string;
  /** How to read it. */
  note: string;
  chart: Chart;
  /** The figures that it draws. */
  table: ReportTable;
  isWide?: boolean;
}

export type Block = Html | Figure | false | null | undefined;

export interface Section {
  title: string;
  blocks: Block[];
}

const MOST_ROWS = 250;
const LONGEST_CELL = 120;

function renderCell(cell: ReportCell): Content {
  if (typeof cell === "number") return formatCount(cell);
  return typeof cell === "string" ? shorten(cell, LONGEST_CELL) : cell;
}

export function renderTable({ head, rows, words = 1 }: ReportTable): Html {
  const renderRow = (cells: ReportCell[], tag: "th" | "td"): Html => {
    const [forWords, forFigures, end] = [`<${tag} class="words">`, `<${tag}>`, `</${tag}>`].map(
      (markup) => new Html(markup),
    );
    const line = cells.map((cell, at) => [at < words ? forWords : forFigures, renderCell(cell), end]);
    return html`<tr>
      ${line}
    </tr>`;
  };
  const more = rows.length - MOST_ROWS;
  return html`<div class="scroll" tabindex="0">
      <table>
        <thead>
          ${renderRow(head, "th")}
        </thead>
        <tbody>
          ${rows.slice(0, MOST_ROWS).map((row) => renderRow(row, "td"))}
        </tbody>
      </table>
    </div>
    ${more > 0 && renderNote(`The JSON result has ${pluralize(more, "more row")}.`)}`;
}

export const renderParagraph = (...sentences: (string | false | undefined)[]): Html =>
  html`<p>${sentences.filter(Boolean).join(" ")}</p>`;

export const renderNote = (text: string): Html => html`<p class="note">${text}</p>`;

/** A table under its own heading. Two narrow ones stand side by side where there is room. */
export function renderPanel(title: string, contents: ReportTable, about?: string): Html {
  const width = contents.head.length <= 3 && (contents.words ?? 1) === 1 ? "half" : "wide";
  return html`<div class="panel ${width}">
    <h3>${title}</h3>
    ${about && renderNote(about)}${renderTable(contents)}
  </div>`;
}

/** Detail that most readers will pass over. */
export const renderDetails = (summary: string, contents: Content): Html =>
  html`<details>
    <summary>${summary}</summary>
    ${contents}
  </details>`;

export type Interval = readonly number[] | undefined;

export function renderScore(score: number | null | undefined, interval?: Interval, digits = 3): Html {
  const figure = formatScore(score, digits);
  const ends = interval?.map((end) => formatScore(end, digits));
  const { markup } = html`${figure}${ends && html`<small>${ends.join(" to ")}</small>`}`;
  return new Html(markup, ends ? `${figure} [${ends.join(", ")}]` : figure);
}

/** A measurement of any size, to four digits. */
export function formatMeasurement(value: number | null | undefined): string {
  if (typeof value !== "number") return "n/a";
  const size = Math.abs(value);
  if (size >= 1e9 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  return size >= 1000 ? formatCount(value) : String(Number(value.toPrecision(4)));
}

/** `{ maxDepth: 4, reg: 0.1 }` → "max-depth 4, reg 0.1". */
export function formatSettings(options: object): string {
  const settings = Object.entries(options)
    .map(([name, value]: [string, unknown]) => [toFlag(name).slice(2), [value].flat()] as const)
    .filter(([, values]) => values.every((value) => ["string", "number", "boolean"].includes(typeof value)))
    .map(([name, values]) => `${name} ${values.join(",")}`);
  return settings.join(", ") || "defaults";
}

/** Says so where only the first `shown` of `all` are drawn. */
export const describeTruncation = (shown: number, all: number, which: string): string =>
  shown < all ? ` Shown: the ${formatCount(shown)} ${which}, of ${formatCount(all)}.` : "";
