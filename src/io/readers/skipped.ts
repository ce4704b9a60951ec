// Counts of the rows that were left out, in words.
import type { Control } from "../../core/control.js";
import { formatCount, formatList } from "../../core/text.js";
import type { Skipped } from "../tables.js";

/** "3 (repeated id) and 1 (no id)" */
export function formatSkipped(skipped: Skipped): string {
  return formatList(Object.entries(skipped).map(([reason, count]) => `${formatCount(count)} (${reason})`));
}

/** For a call whose result has no place for these counts. */
export function reportSkipped(
  { source, format, skipped }: { source: string; format?: string; skipped: Skipped },
  control: Control,
): void {
  const text = formatSkipped(skipped);
  // The reader of audio has already named the files that it skipped.
  if (text !== "" && format !== "audio") control.onNotice?.(`Left out rows of ${source}: ${text}.`);
}
