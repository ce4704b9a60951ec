import { type Control, silenceCallbacks } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { quote } from "../../core/text.js";
import type { Batch, ColumnRequest, Table } from "../formats/table.js";
import { RowLog } from "../formats/row-log.js";
import { GrowableArray } from "./growable.js";
import { NumberReader } from "./numbers.js";
import type { Column } from "./profile.js";
import { type DateOrder, detectDateOrder, parseTime } from "./time-text.js";
import { isMissing } from "./names.js";

/** Whether a column has dates such as 01/02/2024. */
export const needsDateOrder = ({ values }: Column): boolean =>
  values.some((value) => /^\d\d?[-/.]\d\d?[-/.]/.test(value));

/** Reads on until a date shows whether the day or the month comes first. */
async function findDateOrder(table: Table, column: Column, control: Control): Promise<DateOrder> {
  if (!needsDateOrder(column)) return "dmy";
  let doubtful: string | undefined;
  for await (const batch of table.batches(
    [column],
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

export const convertSpreadsheetDay = (day: number): number =>
  Math.round(86_400 * (day - SPREADSHEET_DAY_OF_1970));

export const DATE_NAME = /date|released|added/i;

/** Integers in this range may be counters, not dates, unless the column's name says otherwise. */
export function holdsSpreadsheetDays({ name, values }: Pick<Column, "name" | "values">): boolean {
  return (
    values.every((value) => /^[2-5]\d{4}([.,]\d+)?$/.test(value)) &&
    (DATE_NAME.test(name) || values.some((value) => /[.,]/.test(value)))
  );
}

function parseTwoDigits(bytes: Buffer, at: number): number {
  const [tens, units] = [bytes[at] - 48, bytes[at + 1] - 48];
  return tens >= 0 && tens <= 9 && units >= 0 && units <= 9 ? 10 * tens + units : NaN;
}

const [HYPHEN, COLON, LETTER_Z] = Buffer.from("-:Z");

/** The fast path for 2024-01-31 and 2024-01-31T12:00:00Z, which most logs use. NaN for anything else. */
function parseIsoTime(bytes: Buffer, start: number, end: number): number {
  const length = end - start - Number(bytes[end - 1] === LETTER_Z);
  if ((length !== 10 && length !== 19) || bytes[start + 4] !== HYPHEN || bytes[start + 7] !== HYPHEN)
    return NaN;
  const year = 100 * parseTwoDigits(bytes, start) + parseTwoDigits(bytes, start + 2);
  const [month, day] = [parseTwoDigits(bytes, start + 5), parseTwoDigits(bytes, start + 8)];
  if (!(month >= 1 && month <= 12 && day >= 1)) return NaN;
  const midnight = Date.UTC(year, month - 1, day) / 1000;
  if (day > 28 && midnight >= Date.UTC(year, month, 1) / 1000) return NaN;
  if (length === 10) return midnight;
  const [hours, minutes] = [parseTwoDigits(bytes, start + 11), parseTwoDigits(bytes, start + 14)];
  if (bytes[start + 13] !== COLON || bytes[start + 16] !== COLON || hours > 24 || minutes > 59) return NaN;
  return midnight + 3600 * hours + 60 * minutes + parseTwoDigits(bytes, start + 17);
}

/** Builds a column of seconds since 1970. */
export class TimeBuilder {
  readonly wanted: ColumnRequest;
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
    this.wanted = { at: column.at, asNumber: !this.isCompact };
    this.isSpreadsheetDays = holdsSpreadsheetDays(column);
    if (type === "number" && !this.isCompact) this.numbers = new NumberReader(table, [column], undefined);
  }

  static async create(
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
    const stored = batch.numbers[this.column.at];
    this.numbers?.readLeniently(batch);
    for (let at = 0; at < rows.length; at++) {
      const number = this.numbers ? this.numbers.values[at] : (stored?.[rows[at]] ?? NaN);
      if (Number.isNaN(number)) out[at] = this.parse(batch, rows[at], log);
      else out[at] = this.isSpreadsheetDays ? convertSpreadsheetDay(number) : scaleToSeconds(number);
    }
  }

  get values(): Float64Array {
    return this.seconds.values;
  }

  private parse(batch: Batch, row: number, log: RowLog): number {
    const { at } = this.column;
    const iso = parseIsoTime(batch.bytes, batch.start(row, at), batch.end(row, at));
    if (!Number.isNaN(iso)) return iso;
    const text = batch.text(row, at);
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
