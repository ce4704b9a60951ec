// Columns that give the genre away without describing the sound: row numbers, and copies of the label.
import { gather } from "../../core/memory.js";
import { formatList, pluralize, quote } from "../../core/text.js";
import { normalizeName } from "../../io/columns/names.js";
import type { LeakWarning } from "./warning.js";

/** In fewer rows than this, an honest column can look like either by chance. */
const MIN_ROWS = 20;
const COUNTER_NAME =
  /^(x\d?|n|no|nr|num|number|s[lr]?n[or]|serial(no|number)?|idx|seq|line|(row|sample|obs)(no|nr|num)?)$/;
/** Random whole numbers that should collide this often, and never do, were handed out one to a row. */
const MIN_EXPECTED_COLLISIONS = 8;
/** A filtered table keeps at least one row number in this many. */
const MAX_MEAN_STEP = 100;

/** Whether a column numbers the `rows`, perhaps with gaps or shuffled. */
export function isCounter(name: string, column: Float32Array, rows: Int32Array, labels: Int32Array): boolean {
  const count = rows.length;
  if (count < MIN_ROWS || !rows.every((row) => Number.isInteger(column[row]))) return false;
  const values = gather(column, rows);
  const sorted = values.toSorted();
  if (sorted.some((value, at) => value === sorted[at - 1])) return false;
  const range = sorted[count - 1] - sorted[0] + 1;
  if (count ** 2 / (2 * range) >= MIN_EXPECTED_COLLISIONS) return true;

  const isOrdered = [sorted, sorted.toReversed()].some((order) =>
    order.every((value, at) => value === values[at]),
  );
  const own = gather(labels, rows);
  const isByGenre = own.filter((label, at) => label !== own[at - 1]).length === new Set(own).size;
  const isDense = range <= MAX_MEAN_STEP * count;
  return isOrdered ? isDense || isByGenre : isDense && COUNTER_NAME.test(normalizeName(name));
}

/** Whether each genre has one value in a column, as in a code for the genre or a one-hot copy of it. */
export function isLabelCopy(column: Float32Array, rows: Int32Array, labels: Int32Array): boolean {
  const values = new Map<number, number>();
  const counts = new Map<number, number>();
  for (const row of rows) {
    const value = column[row];
    if (Number.isNaN(value)) continue;
    if ((values.get(labels[row]) ?? value) !== value) return false;
    values.set(labels[row], value);
    counts.set(value, (counts.get(value) ?? 0) + 1);
  }
  const common = [...counts.values()].filter((count) => count >= 5);
  return rows.length >= MIN_ROWS && common.length >= 2;
}

interface LabelledColumns {
  names: string[];
  columns: Float32Array[];
  rows: Int32Array;
  /** Each row's genre, or set of genres, before any is made the target. */
  labels: Int32Array;
}

/** The names to train on, without counters and copies of the label, unless the user `asked` for them by name. */
export function setAsideLeaks(
  { names, columns, rows, labels }: LabelledColumns,
  asked: string[] = [],
): { names: string[]; warnings: LeakWarning[] } {
  const counters = names.filter((name, j) => isCounter(name, columns[j], rows, labels));
  const copies = names.filter((_, j) => isLabelCopy(columns[j], rows, labels));
  const leaking = new Set([...counters, ...copies]);
  const isLeftOut = (name: string): boolean =>
    leaking.has(name) && !asked.includes(name) && leaking.size < names.length;
  const kinds = [
    { kind: "counter", found: counters, what: "a row number, which can follow the order of the genres" },
    { kind: "label copy", found: copies, what: "a copy of the label: it has one value for each genre" },
  ] as const;
  const warnings = kinds.flatMap(({ kind, found, what }) =>
    [true, false].flatMap((isHandled): LeakWarning[] => {
      const own = found.filter((name) => isLeftOut(name) === isHandled);
      const outcome = isHandled
        ? "It was left out. To train on it all the same, name it in `columns`."
        : "It is among the features, so the scores may flatter the model.";
      const subject = `${own.length > 1 ? "Each of " : ""}${formatList(own.map(quote), "and", 5)}`;
      const message = `${subject} looks like ${what}. ${outcome}`;
      return own.length > 0 ? [{ kind, columns: own, isHandled, message }] : [];
    }),
  );
  return { names: names.filter((name) => !isLeftOut(name)), warnings };
}

const PLACEHOLDERS = [-1, -99, -999, -9999];
const SAMPLED_ROWS = 2000;
/** A column with fewer values than this may be a scale on which −1 is an ordinary step. */
const MIN_DISTINCT_VALUES = 10;

/** A notice for each column whose only negative value is one that people write for "unknown". */
export function describePlaceholders({ names, columns, rows }: Omit<LabelledColumns, "labels">): string[] {
  const sample = rows.filter((_, at) => at % Math.ceil(rows.length / SAMPLED_ROWS) === 0);
  return names.flatMap((name, j) => {
    const values = gather(columns[j], sample);
    const negatives = values.filter((value) => value < 0);
    const [placeholder] = negatives;
    if (negatives.length < 2 || !PLACEHOLDERS.includes(placeholder)) return [];
    if (negatives.some((value) => value !== placeholder) || new Set(values).size < MIN_DISTINCT_VALUES)
      return [];
    const count = rows.filter((row) => columns[j][row] === placeholder).length;
    return [
      `${quote(name)} is ${placeholder} in ${pluralize(count, "row")} and negative nowhere else. If that stands ` +
        `for an unknown value, blank those cells: they are read as numbers.`,
    ];
  });
}
