import { type Control, silenceCallbacks } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { quote } from "../../core/text.js";
import type { Batch, Table } from "../formats/table.js";
import { RowLog } from "../formats/row-log.js";
import { GrowableArray } from "./growable.js";
import { NumberReader } from "./numbers.js";
import type { Column } from "./profile.js";
import { type DateOrder, detectDateOrder, parseTime } from "./time-text.js";
import { isMissing } from "./names.js";

/** Reads on until a date shows whether the day or the month comes first. */
async function findDateOrder(table: Table, column: Column, control: Control): Promise<DateOrder> {
  if (!column.values.some((value) => /^\d\d?[-/.]\d\d?[-/.]/.test(value))) return "dmy";
  let doubtful: string | undefined;
  for await (const batch of table.batches(
    [column.at],
    new RowLog(table.source, false, silenceCallbacks(control)),
  )) {
    control.signal?.throwIfAborted();
    for (const row of batch.rows) {
      const order = detectDateOrder(batch.text(row, column.at));
      if (order === "either") doubtful ??= batch.text(row, column.at);
      else if (order) return order;
    }
  }
  if (doubtful === undefined) return "dmy";
  throw new InputError(
    `The dates in ${quote(column.name)} of ${table.source}, such as ${quote(doubtful)}, could have the day or ` +
      'the month first. Pass `dateOrder: "dmy"` or `dateOrder: "mdy"`.',
  );
}

/** A number of seconds, or of their thousandths, millionths or billionths, told apart by size. */
function scaleToSeconds(number: number): number {
  const size = Math.abs(number);
  if (size === Infinity) return NaN;
  return number / (size < 1e11 ? 1 : size < 1e14 ? 1e3 : size < 1e17 ? 1e6 : 1e9);
}

const COMPACT_DATE = /^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:(\d\d)(\d\d)(\d\d))?$/;

function expandCompactDate(text: string): string {
  const [, year, month, day, hours = "0", minutes = "00", seconds = "00"] = COMPACT_DATE.exec(text) ?? [];
  return `${year}-${month}-${day} ${hours}:${minutes}:${seconds}`;
}

/** Spreadsheets count days from 30 December 1899. */
const SPREADSHEET_DAY_OF_1970 = 25_569;

/** Whole numbers of this size could as well count steps, unless the column's name says otherwise. */
function holdsSpreadsheetDays({ name, values }: Column): boolean {
  return (
    values.every((value) => /^[2-5]\d{4}([.,]\d+)?$/.test(value)) &&
    (/date/i.test(name) || values.some((value) => /[.,]/.test(value)))
  );
}

/** Builds a column of seconds since 1970. */
export class TimeBuilder {
  private readonly seconds = new GrowableArray(Float64Array);
  private readonly numbers: NumberReader | undefined;
  private readonly isCompact: boolean;
  private readonly isSpreadsheetDays: boolean;
  private hasWarned = false;

  private constructor(
    table: Table,
    private readonly column: Column,
    private readonly order: DateOrder,
  ) {
    const { type, values } = column;
    this.isCompact = type === "number" && values.every((value) => COMPACT_DATE.test(value));
    this.isSpreadsheetDays = holdsSpreadsheetDays(column);
    if (type === "number" && !this.isCompact) this.numbers = new NumberReader(table, [column], undefined);
  }

  static async for(
    table: Table,
    column: Column,
    order: DateOrder | undefined,
    control: Control,
  ): Promise<TimeBuilder> {
    return new TimeBuilder(table, column, order ?? (await findDateOrder(table, column, control)));
  }

  append(batch: Batch, log: RowLog): void {
    const { rows } = batch;
    const out = this.seconds.extend(rows.length);
    this.numbers?.readLeniently(batch);
    for (let at = 0; at < rows.length; at++) {
      const number = this.numbers ? this.numbers.values[at] : NaN;
      if (Number.isNaN(number)) out[at] = this.parse(batch, rows[at], log);
      else
        out[at] = this.isSpreadsheetDays
          ? Math.round(86_400 * (number - SPREADSHEET_DAY_OF_1970))
          : scaleToSeconds(number);
    }
  }

  get values(): Float64Array {
    return this.seconds.values;
  }

  private parse(batch: Batch, row: number, log: RowLog): number {
    const text = batch.text(row, this.column.at);
    if (isMissing(text)) return NaN;
    if (!this.isCompact && /^\d+$/.test(text)) return scaleToSeconds(Number(text));
    const seconds = parseTime(this.isCompact ? expandCompactDate(text) : text, this.order);
    if (Number.isNaN(seconds) && !this.hasWarned) {
      this.hasWarned = true;
      log.notice(
        `${batch.file}, ${batch.unit} ${batch.lines[row]}: ${quote(text)} is not a date. Such rows are kept, with no time.`,
      );
    }
    return seconds;
  }
}
