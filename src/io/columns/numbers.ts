import { kernels } from "../../compute/kernels.js";
import { InputError } from "../../core/errors.js";
import { quote } from "../../core/text.js";
import type { Batch, ColumnRequest, Table } from "../formats/table.js";
import type { RowLog } from "../formats/row-log.js";
import { type DecimalMark, detectDecimalMark, parseNumber } from "./number-text.js";
import type { Column } from "./profile.js";
import { isMissing } from "./names.js";

function findDecimalMark(values: readonly string[]): DecimalMark | undefined {
  for (const value of values) {
    const mark = detectDecimalMark(value);
    if (mark === "point" || mark === "comma") return mark;
  }
  return undefined;
}

/** A byte that UTF-8 never holds, so that the kernel leaves every number with a mark to be looked at. */
const NO_MARK = 0xff;

/** Reads columns of numbers. */
export class NumberReader {
  /** The numbers of the last batch: a run of `batch.rows.length` for each column. A missing one is NaN. */
  values = new Float64Array(0);
  /** The columns to request from the table, so that stored numbers arrive as numbers. */
  readonly wanted: ColumnRequest[];
  private readonly positions: Int32Array;
  private readonly marks: (DecimalMark | undefined)[];
  private readonly markBytes: Uint8Array;

  constructor(
    private readonly table: Table,
    private readonly columns: readonly Column[],
    given: DecimalMark | undefined,
  ) {
    const own = columns.map(({ values }) => given ?? findDecimalMark(values));
    const shared = own.find(Boolean);
    this.marks = own.map((mark) => mark ?? shared);
    this.wanted = columns.map(({ at }) => ({ at, asNumber: true }));
    this.positions = Int32Array.from(columns, ({ at }) => at);
    // Semicolons suggest a locale in which 1.234 means 1234.
    const unproven = table.delimiter === ";" ? NO_MARK : 46;
    this.markBytes = Uint8Array.from(this.marks, (mark) => (mark ? (mark === "comma" ? 44 : 46) : unproven));
  }

  /** Fills `values`, and drops the rows that have something other than a number. Says whether any is missing. */
  read(batch: Batch, log: RowLog): boolean {
    if (this.parse(batch) === 0) return false;
    const broken = this.parseOthers(batch, (row, text, { name }) =>
      log.malformed("not a number", batch, batch.lines[row], text, name),
    );
    if (broken.size === 0) return true;
    batch.drop((row) => broken.has(row));
    return this.read(batch, log);
  }

  /** The same, but keeps every row: whatever is not a number is missing. */
  readLeniently(batch: Batch): void {
    if (this.parse(batch) > 0) this.parseOthers(batch, () => {});
  }

  private parse({ bytes, bounds, width, rows, numbers }: Batch): number {
    const count = rows.length * this.columns.length;
    if (count > this.values.length) this.values = new Float64Array(count);
    const { positions: columns, markBytes: marks, values: out } = this;
    let unparsed = kernels().parseNumbers({ bytes, bounds, width, rows, columns, marks, out });
    for (let which = 0; numbers.length > 0 && which < columns.length; which++) {
      const stored = numbers[columns[which]];
      for (let at = 0; stored && at < rows.length; at++) {
        if (Number.isNaN(stored[rows[at]])) continue;
        out[which * rows.length + at] = stored[rows[at]];
        unparsed--;
      }
    }
    return unparsed;
  }

  private parseOthers(
    batch: Batch,
    onBroken: (row: number, text: string, column: Column) => void,
  ): Set<number> {
    const { values, columns } = this;
    const { rows } = batch;
    const broken = new Set<number>();
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at];
      for (let which = 0; which < columns.length; which++) {
        const place = which * rows.length + at;
        const column = columns[which].at;
        if (!Number.isNaN(values[place]) || batch.start(row, column) === batch.end(row, column)) continue;
        const text = batch.text(row, column);
        const value = isMissing(text) ? NaN : this.parseField(text, which, batch, row);
        values[place] = value ?? NaN;
        if (value !== undefined || broken.has(row)) continue;
        broken.add(row);
        onBroken(row, text, columns[which]);
      }
    }
    return broken;
  }

  private parseField(text: string, which: number, batch: Batch, row: number): number | undefined {
    const mark = this.marks[which] ?? detectDecimalMark(text);
    if (mark !== "either")
      return parseNumber(text, mark ?? "point") ?? (/^[-+]?nan$/i.test(text) ? NaN : undefined);
    if (text.includes(".") && this.table.delimiter !== ";") return parseNumber(text, "point");
    throw new InputError(
      `${batch.file}, ${batch.unit} ${batch.lines[row]}: ${quote(text)} in ${quote(this.columns[which].name)} ` +
        `could be ${parseNumber(text, "point")} or ${parseNumber(text, "comma")}. ` +
        'Pass `decimal: "point"` for the first, or `decimal: "comma"` for the second.',
    );
  }
}
