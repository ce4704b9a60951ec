// Columns that a table does not have as written, but that are worked out from those that it has.
import { BatchWriter } from "../formats/batch-writer.js";
import { isVector } from "../formats/records.js";
import { defaultColumnName, type Table } from "../formats/table.js";
import { isIdName } from "./names.js";
import { isNumber } from "./number-text.js";
import { type Column, ColumnPicker } from "./profile.js";

/**
 * `table` with the columns `names` at its end, whose cells `compute` makes from those of the `sources`. The sources
 * become blank margins, so that every other column keeps its number.
 */
export function deriveColumns(
  table: Table,
  sources: Column[],
  names: string[],
  compute: (cells: string[]) => string[],
): Table {
  const width = table.names.length;
  const hidden = new Set(sources.map(({ at }) => at));
  return {
    ...table,
    names: [...table.names.map((name, at) => (hidden.has(at) ? defaultColumnName(at) : name)), ...names],
    sample: table.sample.map((row) => [
      ...table.names.map((_, at) => (hidden.has(at) ? "" : (row[at] ?? ""))),
      ...compute(sources.map(({ at }) => row[at] ?? "")),
    ]),
    laterValues: table.laterValues && new Map([...table.laterValues].filter(([at]) => !hidden.has(at))),
    declaredText: table.declaredText?.filter((at) => !hidden.has(at)),
    shards: undefined,
    async *batches(wanted, log) {
      const copied = wanted.filter(({ at }) => at < width && !hidden.has(at));
      let writer: BatchWriter | undefined;
      for await (const batch of table.batches([...copied, ...sources.map(({ at }) => ({ at }))], log)) {
        if (writer?.batch.file !== batch.file) writer = new BatchWriter(width + names.length, copied, batch);
        for (const row of batch.rows) {
          for (const { at } of copied) {
            const stored = batch.numbers[at]?.[row] ?? NaN;
            writer.put(at, Number.isNaN(stored) ? batch.text(row, at) : stored);
          }
          const cells = compute(sources.map(({ at }) => batch.text(row, at)));
          for (let at = 0; at < cells.length; at++) writer.put(width + at, cells[at]);
          if (writer.endRow(batch.lines[row])) yield writer.flush();
        }
        yield writer.flush();
      }
    },
  };
}

/** The members of a list as JSON or NumPy prints it: `[0.5, 1]` or `[0.5 1. ]`. None if `text` is no list. */
const splitList = (text: string): string[] =>
  text.startsWith("[") && text.endsWith("]") ? text.split(/[\s,[\]]+/).filter(Boolean) : [];

function holdsVectors({ name, type, values }: Column): boolean {
  if (type !== "text" || !values[0]?.startsWith("[") || isIdName(name.replace(/s$/, ""))) return false;
  return isVector(
    values.slice(0, 50).map((text) => splitList(text).map((each) => (isNumber(each) ? Number(each) : each))),
  );
}

/** Gives each element a column where a table's text holds lists of numbers of one length, such as an embedding. */
export function splitVectorColumns(table: Table): Table {
  // Nearly every table is ruled out by one look at its first row.
  if (!table.isNamed || !table.sample[0]?.some((cell) => cell.startsWith("["))) return table;
  const vectors = new ColumnPicker(table).all.filter(holdsVectors);
  if (vectors.length === 0) return table;
  const lengths = vectors.map(({ values }) => splitList(values[0]).length);
  const names = vectors.flatMap(({ name }, which) =>
    Array.from({ length: lengths[which] }, (_, at) => `${name}.${at}`),
  );
  return deriveColumns(table, vectors, names, (cells) =>
    cells.flatMap((cell, which) => {
      const members = splitList(cell);
      // A list of another length stays as it is, so that its row is counted as malformed.
      return members.length === lengths[which] ? members : Array<string>(lengths[which]).fill(cell);
    }),
  );
}
