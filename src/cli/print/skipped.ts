import { formatCount } from "../../core/text.js";
import type { Skipped } from "../../io/tables.js";
import { printable } from "./escape.js";

/** A line for each reason that rows were left out; empty when none were. */
export function skippedLines(skipped: Skipped): string {
  return Object.entries(skipped)
    .map(([reason, count]) => `Left out ${formatCount(count)}: ${printable(reason)}`)
    .join("\n");
}
