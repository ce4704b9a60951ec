import { formatBytes, formatCount, formatList } from "../../../core/text.js";
import type { InventoryEntry } from "../../inspect/inventory.js";
import { escapeControls, escapeControlsInLines } from "../escape.js";
import { spellOptionsAsFlags } from "../option-names.js";
import { joinParagraphs, formatTable } from "../table.js";
import { splitCamelCase } from "../../../report/wording.js";

const COLUMNS_SHOWN = 6;

export function formatInventoryTable(entries: InventoryEntry[]): string {
  return formatTable(
    ["Data set", "Holds", "Format", "Size", "Rows", "Columns"],
    entries.map(({ path, holds, format, bytes, rows, columns, fault }) => [
      path,
      splitCamelCase(holds ?? ""),
      fault ? "unreadable" : format,
      formatBytes(bytes),
      rows,
      columns.length || null,
    ]),
    "inventory",
  );
}

function formatSchema({ path, columns, skipped, fault }: InventoryEntry): string {
  if (fault) return `${escapeControls(path)}\n  ${escapeControlsInLines(spellOptionsAsFlags(fault))}`;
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
    `${escapeControls(path)}\n  ${escapeControls(shown.join(", "))}` +
    (malformed.length > 0 ? `\n  Rows left out: ${formatList(malformed)}` : "")
  );
}

export function formatInventory(entries: InventoryEntry[]): string {
  return joinParagraphs(formatInventoryTable(entries), entries.map(formatSchema).filter(Boolean).join("\n"));
}
