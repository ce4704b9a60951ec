// The data sets, and what cleaning took from them.
import { formatBytes, formatPercent, formatList } from "../../core/text.js";
import {
  type Block,
  type ReportCell,
  renderDetails,
  renderNote,
  renderPanel,
  type Section,
  renderTable,
} from "../blocks.js";
import type { CleanedTable, ReportContents, InventoryRow } from "../contents.js";
import { type Html, html, shorten } from "../html.js";
import { splitCamelCase } from "../wording.js";

/** A long path may wrap after any slash or underscore. */
const renderWrappablePath = (path: string): Html =>
  html`${shorten(path, 200)
    .split(/(?<=[/_])/)
    .map((part) => html`${part}<wbr />`)}`;

function buildInventoryBlocks(inventory: InventoryRow[]): Block[] {
  const used = inventory.filter((each) => each.used !== false);
  const unused = inventory.filter((each) => each.used === false).map(({ path }) => path);
  const rows = used.map(({ path, holds, format, fault, bytes, rows, columns }) => [
    html`${renderWrappablePath(path)}<small>${fault ? "unreadable" : format}</small>`,
    splitCamelCase(holds ?? ""),
    formatBytes(bytes),
    rows,
    columns.length || null,
  ]);
  const columns = used.flatMap(({ path, columns }) =>
    columns
      .slice(0, used.length > 1 ? 20 : undefined)
      .map(({ name, type }, at) => [at ? "" : path, name, type]),
  );
  return [
    renderPanel("Inventory", { head: ["Data set", "Holds", "Size", "Rows", "Columns"], rows, words: 2 }),
    unused.length > 0 && renderNote(`Also there, and not used: ${formatList(unused)}.`),
    ...used.slice(0, 20).map(({ fault }) => (fault ? renderNote(fault) : undefined)),
    columns.length > 0 &&
      renderDetails(
        "The first columns",
        renderTable({ head: ["Data set", "Column", "Type"], rows: columns, words: 3 }),
      ),
  ];
}

function buildCleaningRows({ table: name, removed, kept }: CleanedTable): ReportCell[][] {
  const steps = Object.entries(removed).filter(([, count]) => count > 0);
  const read = steps.reduce((total, [, count]) => total + count, kept);
  const formatShare = (count: number): string => (read > 0 ? formatPercent(count / read) : "");
  return [
    [html`<b>Read: ${name}</b>`, read, formatShare(read)],
    ...steps.map(([reason, count]) => [`Removed: ${reason}`, count, formatShare(count)]),
    ["Kept", kept, formatShare(kept)],
  ];
}

export function buildDataSection({ inventory, cleaning = [] }: ReportContents): Section {
  const steps = { head: ["Step", "Rows", "Share"], rows: cleaning.flatMap(buildCleaningRows) };
  return {
    title: "Data",
    blocks: [
      ...(inventory ? buildInventoryBlocks(inventory) : []),
      cleaning.length > 0 && renderPanel("Cleaning", steps),
    ],
  };
}
