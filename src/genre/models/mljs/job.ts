// What every mljs model does before it trains.
import type { Control } from "../../../core/control.js";
import { InputError, OptionError } from "../../../core/errors.js";
import { computeSum } from "../../../core/sums.js";
import { pluralize, formatCount, formatSeconds } from "../../../core/text.js";
import type { TrainingSet } from "../kind.js";
import type { Examples } from "./packages.js";

const WARN_ABOVE_SECONDS = 120;
/** The packages keep several copies of the rows on the JavaScript heap. */
const MAX_VALUES = 2 ** 25;

/** How many rows the package will see. It takes no weights, so a row of weight n is given n times. */
export function countExamples({ columns, labels, weights }: TrainingSet): number {
  if (weights && !weights.every(Number.isInteger)) {
    throw new OptionError(
      "balance",
      "cannot be weight on the mljs engine, whose packages take no row weights. Use down, up, hybrid or none.",
    );
  }
  const count = weights ? computeSum(weights) : labels.length;
  if (count * columns.length <= MAX_VALUES) return count;
  throw new InputError(
    `The mljs engine holds at most ${formatCount(MAX_VALUES)} values, and this job has ` +
      `${pluralize(count, "row")} of ${pluralize(columns.length, "feature")}. Use the local engine.`,
  );
}

export function toExamples({ columns, labels, weights }: TrainingSet): Examples {
  const examples: Examples = { rows: [], labels: [] };
  labels.forEach((label, row) => {
    const values = columns.map((column) => column[row]);
    for (let copies = weights?.[row] ?? 1; copies > 0; copies--) {
      examples.rows.push(values);
      examples.labels.push(label);
    }
  });
  return examples;
}

export function warnIfSlow(packageName: string, rows: number, seconds: number, control: Control): void {
  if (seconds < WARN_ABOVE_SECONDS) return;
  control.onNotice?.(
    `${packageName} will take roughly ${formatSeconds(seconds)} on these ${pluralize(rows, "row")}. ` +
      `The local engine fits the same kind of model far sooner: leave out \`engine: "mljs"\` to use it.`,
  );
}
