import { formatBytes, formatCount, listOf } from "../../../core/text.js";
import type { InventoryEntry } from "../../../workflows/inspect/inventory.js";
import { printable, printableLines } from "../escape.js";
import { paragraphs, table } from "../table.js";

const COLUMNS_SHOWN = 6;

/** `acceptedMatches` → "accepted matches". */
const inWords = (name: string): string => name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

export function inventoryTable(entries: InventoryEntry[]): string {
  return table(
    ["Data set", "Holds", "Format", "Size", "Rows", "Columns"],
    entries.map(({ path, holds, format, bytes, rows, columns, fault }) => [
      path,
      inWords(holds ?? ""),
      fault ? "unreadable" : format,
      formatBytes(bytes),
      rows,
      columns.length || null,
    ]),
  );
}

function schemaLine({ path, columns, skipped, fault }: InventoryEntry): string {
  if (fault) return `${printable(path)}\n  ${printableLines(fault)}`;
  if (columns.length === 0) return "";
  // The id is often the last column.
  const shown = columns.map(({ name, type }) => `${name} (${type})`);
  if (shown.length > COLUMNS_SHOWN + 1) {
    shown.splice(
      COLUMNS_SHOWN - 1,
      shown.length - COLUMNS_SHOWN,
      `… ${formatCount(shown.length - COLUMNS_SHOWN)} more`,
    );
  }
  const malformed = Object.entries(skipped).map(([reason, count]) => `${formatCount(count)} (${reason})`);
  return (
    `${printable(path)}\n  ${printable(shown.join(", "))}` +
    (malformed.length > 0 ? `\n  Rows left out: ${listOf(malformed)}` : "")
  );
}

export function inventoryText(entries: InventoryEntry[]): string {
  return paragraphs(inventoryTable(entries), entries.map(schemaLine).filter(Boolean).join("\n"));
}
