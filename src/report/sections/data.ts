// The data sets, and what cleaning took from them.
import { formatBytes, formatPercent, listOf } from "../../core/text.js";
import { type Block, type Cell, folded, note, panel, type Section, table } from "../blocks.js";
import type { CleanedTable, Contents, DataSet } from "../contents.js";
import { type Html, html, shorten } from "../html.js";

/** `acceptedMatches` → "accepted matches". */
const inWords = (name: string): string => name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

/** A long path may wrap after any slash or underscore. */
const wrappable = (path: string): Html =>
  html`${shorten(path, 200)
    .split(/(?<=[/_])/)
    .map((part) => html`${part}<wbr />`)}`;

function inventoryBlocks(inventory: DataSet[]): Block[] {
  const used = inventory.filter((each) => each.used !== false);
  const unused = inventory.filter((each) => each.used === false).map(({ path }) => path);
  const rows = used.map(({ path, holds, format, fault, bytes, rows, columns }) => [
    html`${wrappable(path)}<small>${fault ? "unreadable" : format}</small>`,
    inWords(holds ?? ""),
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
    panel("Inventory", { head: ["Data set", "Holds", "Size", "Rows", "Columns"], rows, words: 2 }),
    unused.length > 0 && note(`Also there, and not used: ${listOf(unused)}.`),
    ...used.slice(0, 20).map(({ fault }) => (fault ? note(fault) : undefined)),
    columns.length > 0 &&
      folded("The first columns", table({ head: ["Data set", "Column", "Type"], rows: columns, words: 3 })),
  ];
}

function cleaningRows({ table: name, removed, kept }: CleanedTable): Cell[][] {
  const steps = Object.entries(removed).filter(([, count]) => count > 0);
  const read = steps.reduce((total, [, count]) => total + count, kept);
  const shareOf = (count: number): string => (read > 0 ? formatPercent(count / read) : "");
  return [
    [html`<b>Read: ${name}</b>`, read, shareOf(read)],
    ...steps.map(([reason, count]) => [`Removed: ${reason}`, count, shareOf(count)]),
    ["Kept", kept, shareOf(kept)],
  ];
}

export function dataSection({ inventory, cleaning = [] }: Contents): Section {
  const steps = { head: ["Step", "Rows", "Share"], rows: cleaning.flatMap(cleaningRows) };
  return {
    title: "Data",
    blocks: [
      ...(inventory ? inventoryBlocks(inventory) : []),
      cleaning.length > 0 && panel("Cleaning", steps),
    ],
  };
}
