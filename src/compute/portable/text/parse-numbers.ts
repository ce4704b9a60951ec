export interface ParseNumbersInput {
  bytes: Uint8Array;
  /** The start and end of each field, in rows of `width` fields. */
  bounds: Int32Array;
  width: number;
  rows: Int32Array;
  columns: Int32Array;
  /** The decimal mark of each of `columns`. */
  marks: Uint8Array;
  /** Receives `rows.length` numbers for each of `columns` in turn. */
  out: Float64Array;
}

const [PLUS, MINUS, ZERO, LOWER_E] = [43, 45, 48, 101];
const MAX_EXPONENT = 22;
/** Digits past this size no longer fit a double exactly, and are far below what a float keeps. */
const MAX_MANTISSA = 9e14;
const POWERS_OF_TEN = Array.from({ length: MAX_EXPONENT + 1 }, (_, power) => Number(`1e${power}`));

/** Reads plainly written numbers, to 15 digits. Any other field becomes NaN; returns how many did. */
export function parseNumbers({ bytes, bounds, width, rows, columns, marks, out }: ParseNumbersInput): number {
  let others = 0;
  for (let row = 0; row < rows.length; row++) {
    for (let column = 0; column < columns.length; column++) {
      const field = 2 * (rows[row] * width + columns[column]);
      const value = parseNumber(bytes, bounds[field], bounds[field + 1], marks[column]);
      out[column * rows.length + row] = value;
      if (Number.isNaN(value)) others++;
    }
  }
  return others;
}

// value = ± mantissa × 10^exponent
function parseNumber(bytes: Uint8Array, at: number, end: number, mark: number): number {
  const isNegative = at < end && bytes[at] === MINUS;
  if (isNegative) at++;
  let mantissa = 0;
  let exponent = 0;
  let digits = 0;
  let isFraction = false;
  for (; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) {
      digits++;
      if (mantissa < MAX_MANTISSA) mantissa = 10 * mantissa + digit;
      else exponent++;
      if (isFraction) exponent--;
    } else if (bytes[at] === mark && !isFraction) isFraction = true;
    else break;
  }
  if (at < end) exponent += parseExponent(bytes, at, end);
  if (digits === 0 || !(Math.abs(exponent) <= MAX_EXPONENT)) return NaN;
  const size = exponent < 0 ? mantissa / POWERS_OF_TEN[-exponent] : mantissa * POWERS_OF_TEN[exponent];
  return isNegative ? -size : size;
}

function parseExponent(bytes: Uint8Array, at: number, end: number): number {
  if ((bytes[at++] | 32) !== LOWER_E || at === end) return NaN;
  const isNegative = bytes[at] === MINUS;
  if (isNegative || bytes[at] === PLUS) at++;
  if (at === end || end - at > 3) return NaN;
  let exponent = 0;
  for (; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit < 0 || digit > 9) return NaN;
    exponent = 10 * exponent + digit;
  }
  return isNegative ? -exponent : exponent;
}
