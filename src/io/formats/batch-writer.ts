// Writes JavaScript values into batches.
import { isUtf8 } from "node:buffer";
import { Batch, type ColumnRequest } from "./table.js";

const FIRST_PRINTABLE = 32;

export const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);

/** The key under which an object in a list, such as an artist or a genre, gives its name. */
export const findNameKey = (member: object): string | undefined =>
  Object.keys(member).find((key) => /^(name|#text)$/i.test(key));

function formatMember(member: unknown): string[] {
  if (typeof member !== "object" || member === null || member instanceof Date) return [formatValue(member)];
  const key = findNameKey(member);
  return key === undefined ? [] : [formatValue((member as Record<string, unknown>)[key])];
}

/** The text of a cell. An object has none. A list is joined by "|", with each of its objects given by name. */
export function formatValue(value: unknown): string {
  if (typeof value === "string")
    return value.charCodeAt(0) > FIRST_PRINTABLE || /[^ \t-\r]/.test(value) ? value : "";
  if (typeof value === "number") return Number.isNaN(value) ? "" : String(value);
  if (typeof value === "bigint" || typeof value === "boolean") return String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "" : value.toISOString();
  if (!isList(value)) return "";
  return Array.from(value).flatMap(formatMember).join("|");
}

/** Bytes as the text that they spell, or else as hexadecimal. */
export function formatBinary(bytes: Uint8Array): string {
  const isText = bytes.every((byte) => byte >= FIRST_PRINTABLE) && isUtf8(bytes);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString(isText ? "utf8" : "hex");
}

/** A double holds any number of up to 15 digits exactly. */
const EXACT_BELOW = 1e15;

/** The value of a DECIMAL. One that a double would round is given as text, since it may be an id. */
export function scaleDecimal(unscaled: bigint, scale: number): number | string {
  const size = unscaled < 0 ? -unscaled : unscaled;
  if (size < EXACT_BELOW || scale < 0) return Number(unscaled) / 10 ** scale;
  const digits = String(size).padStart(scale + 1, "0");
  const point = digits.length - scale;
  const fraction = digits.slice(point).replace(/0+$/, "");
  const text = `${unscaled < 0 ? "-" : ""}${digits.slice(0, point)}${fraction && "."}${fraction}`;
  return String(Number(text)) === text ? Number(text) : text;
}

/** The number that a cell holds without parsing, or NaN. A date gives its seconds since 1970. */
export function toNumber(value: unknown): number {
  if (typeof value === "number") return value;
  if (typeof value === "bigint" || typeof value === "boolean") return Number(value);
  return value instanceof Date ? value.getTime() / 1000 : NaN;
}

/** A growing buffer of UTF-8. */
export class TextBuffer {
  bytes = Buffer.allocUnsafe(2 ** 16);
  length = 0;

  reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    const larger = Buffer.allocUnsafe(2 * (this.length + count));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }

  appendText(text: string): void {
    this.reserve(3 * text.length);
    // For short ASCII, a loop beats the call into Node.
    const { bytes, length } = this;
    let at = 0;
    if (text.length <= 48) for (let code; (code = text.charCodeAt(at)) < 128; at++) bytes[length + at] = code;
    this.length += at === text.length ? at : bytes.write(text, length);
  }

  appendBytes(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    const { bytes } = this;
    if (end - start > 64) bytes.set(source.subarray(start, end), this.length);
    else for (let at = start, to = this.length; at < end; at++) bytes[to++] = source[at];
    this.length += end - start;
  }

  /** Appends `formatValue(value)`. Integer ids are common enough to be written without making a string. */
  appendValue(value: unknown): void {
    if (typeof value !== "number" || value !== (value | 0) || value < 0)
      return this.appendText(formatValue(value));
    this.reserve(10);
    let digits = 1;
    for (let limit = 10; value >= limit; limit *= 10) digits++;
    const { bytes, length } = this;
    for (let at = length + digits - 1, rest = value | 0; at >= length; at--) {
      const tens = (rest / 10) | 0;
      bytes[at] = 48 + rest - 10 * tens;
      rest = tens;
    }
    this.length += digits;
  }
}

/** Fills a batch cell by cell. */
export class BatchWriter {
  readonly batch: Batch;
  private readonly text = new TextBuffer();
  private count = 0;

  constructor(width: number, wanted: readonly ColumnRequest[], { file, unit }: Pick<Batch, "file" | "unit">) {
    this.batch = new Batch(width, file, unit);
    for (const { at, asNumber } of wanted)
      if (asNumber) this.batch.numbers[at] = new Float64Array(this.batch.capacity);
  }

  put(column: number, value: unknown): void {
    const { batch, text, count } = this;
    const numbers = batch.numbers[column];
    const field = 2 * (count * batch.width + column);
    batch.bounds[field] = text.length;
    if (!numbers || Number.isNaN((numbers[count] = toNumber(value)))) text.appendValue(value);
    batch.bounds[field + 1] = text.length;
  }

  /** Says whether the batch is now full. */
  endRow(line: number): boolean {
    this.batch.lines[this.count] = line;
    return ++this.count === this.batch.capacity;
  }

  flush(): Batch {
    this.batch.reset(this.text.bytes.subarray(0, this.text.length), this.count);
    this.count = this.text.length = 0;
    return this.batch;
  }
}
