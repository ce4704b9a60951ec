import { formatCount } from "../../core/text.js";
import type { Skipped } from "../../io/tables.js";
import { escapeControls } from "./escape.js";

/** A line for each reason that rows were left out; empty when none were. */
export function formatSkipped(skipped: Skipped): string {
  return Object.entries(skipped)
    .map(([reason, count]) => `Left out ${formatCount(count)}: ${escapeControls(reason)}`)
    .join("\n");
}
