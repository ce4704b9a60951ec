// Small charts made of block characters.
import { formatPercent } from "../../core/text.js";
import { formatTable } from "./table.js";

const BAR_WIDTH = 30;
const EIGHTHS = " ▏▎▍▌▋▊▉";
const HEIGHTS = " ▁▂▃▄▅▆▇█";

const largest = (values: readonly number[]): number =>
  values.reduce((most, value) => Math.max(most, value), 0);

/** Any count above 0 gets a mark, so that a long tail stays visible. */
const scaleToSteps = (count: number, most: number, steps: number): number =>
  count > 0 ? Math.max(1, Math.round((steps * count) / most)) : 0;

/** A row for each label: its count, its share of `total`, and a bar. */
export function formatBarChart(
  header: [label: string, unit: string],
  bars: readonly (readonly [label: string, count: number])[],
  total = bars.reduce((sum, [, count]) => sum + count, 0),
): string {
  const most = largest(bars.map(([, count]) => count));
  const rows = bars.map(([label, count]) => {
    const eighths = scaleToSteps(count, most, 8 * BAR_WIDTH);
    return [
      label,
      count,
      formatPercent(count / (total || 1)),
      "█".repeat(eighths >> 3) + EIGHTHS[eighths % 8].trim(),
    ];
  });
  return formatTable([...header, "Share", ""], rows);
}

/** A character for each count. */
export function formatSparkline(counts: readonly number[]): string {
  const most = largest(counts);
  return counts.map((count) => HEIGHTS[scaleToSteps(count, most, 8)]).join("");
}
