// Gives a column of a table of songs its type, from all of its values.
import { selectColumn } from "../../catalogue/changes.js";
import {
  type Column,
  type ColumnType,
  createColumn,
  formatDate,
  KNOWN_COLUMNS,
  parseValue,
  TYPE_DESCRIPTIONS,
} from "../../catalogue/columns.js";
import type { Control } from "../../core/control.js";
import { pluralize, quote } from "../../core/text.js";
import type { TextColumn } from "../tables.js";
import { parseBracketed, splitAtMarks } from "./genre-sets.js";
import { isIdName, isMissing } from "./names.js";
import { detectDecimalMark, parseNumber } from "./number-text.js";
import { detectDateOrder, parseTime } from "./time-text.js";
import { convertSpreadsheetDay, DATE_NAME, holdsSpreadsheetDays } from "./times.js";

/** A type's reading of one text: null for a value that was cleared, and undefined if it is not of that type. */
type Parser = (text: string) => string | null | undefined;

/** Up to this share of a column's rows may be something else, such as "unknown" among years. */
const MAX_ODD_SHARE = 0.1;
/** Forms of numbers, dates and lists are judged on this many distinct texts, spread over the column. */
const SAMPLE_TEXTS = 2000;
const COUNTRY_CODES = /^[A-Z]{2}( [A-Z]{2})+$/;

function createNumberParser(sample: string[]): Parser {
  const mark = sample.some((text) => detectDecimalMark(text) === "comma") ? "comma" : "point";
  return (text) => {
    // Leading zeros and very long digits mark a code, which a number could not give back.
    if (/^0\d|\d{16}/.test(text) && !/[.,]/.test(text)) return undefined;
    const number = parseNumber(text, mark);
    return Number.isFinite(number) ? String(number) : undefined;
  };
}

/** Undefined where the day and the month of some dates could be either way round. */
function createDateParser(sample: string[]): Parser | undefined {
  const orders = new Set(sample.map(detectDateOrder));
  if (orders.has("dmy") === orders.has("mdy") && (orders.has("either") || orders.has("dmy")))
    return undefined;
  const order = orders.has("dmy") ? "dmy" : "mdy";
  return (text) => parseValue("date", text) ?? formatDate(1000 * parseTime(text, order));
}

/** Commas and semicolons part a list only if most pieces between them also occur in another value. */
function hasRecurringPieces(sample: string[]): boolean {
  const lists = sample.map((text) => splitAtMarks(text).map((piece) => piece.trim()));
  const uses = new Map<string, number>();
  for (const piece of lists.flat()) uses.set(piece, (uses.get(piece) ?? 0) + 1);
  const pieces = lists.filter((list) => list.length > 1).flat();
  const isShared = (piece: string): boolean => uses.get(piece) !== 1 || /^[A-Z]{2}$/.test(piece);
  return 2 * pieces.filter(isShared).length > pieces.length;
}

function createListParser(sample: string[]): Parser | undefined {
  const isBracketed =
    sample.filter((text) => /^[[{]/.test(text) && parseBracketed(text)).length > sample.length / 2;
  const hasBars = sample.some((text) => /\S\|\S/.test(text));
  const hasMarks = !isBracketed && !hasBars && hasRecurringPieces(sample);
  const hasCodes =
    sample.some((text) => COUNTRY_CODES.test(text)) && sample.every((text) => /^[A-Z ]+$/.test(text));
  if (!isBracketed && !hasBars && !hasMarks && !hasCodes) return undefined;
  const split = (text: string): string[] => {
    if (hasMarks) return splitAtMarks(text);
    return (isBracketed ? parseBracketed(text) : undefined) ?? text.split(hasCodes ? " " : "|");
  };
  return (text) =>
    split(text)
      .map((member) => member.trim())
      .filter(Boolean)
      .join("|") || null;
}

/** The readings worth trying, in order. A column of 0 and 1 stays numbers, which conditions also take as switches. */
function listParsers(name: string, sample: string[]): [ColumnType, Parser | undefined][] {
  if (Object.hasOwn(KNOWN_COLUMNS, name) || isIdName(name)) return [];
  const isSwitch = sample.some((text) => /^[a-z]/i.test(text) && parseValue("switch", text));
  const hasDates = sample.some((text) => /^\d{4}-\d\d/.test(text));
  if (DATE_NAME.test(name) && holdsSpreadsheetDays({ name, values: sample }))
    return [["date", (text) => formatDate(1000 * convertSpreadsheetDay(parseInt(text, 10)))]];
  return [
    ["switch", isSwitch ? (text) => parseValue("switch", text) : undefined],
    // Spotify gives some releases a year alone, and others a whole date.
    ["number", hasDates ? undefined : createNumberParser(sample)],
    ["date", createDateParser(sample)],
    ["list", createListParser(sample)],
  ];
}

export function typeSongColumn(
  name: string,
  { names, codes }: TextColumn,
  source: string,
  control: Control,
): Column {
  const rowCounts = new Int32Array(names.size);
  for (const code of codes) if (code >= 0) rowCounts[code]++;
  const stride = Math.ceil(names.size / SAMPLE_TEXTS);
  const sampled = Array.from({ length: Math.ceil(names.size / stride) || 0 }, (_, at) => at * stride).filter(
    (code) => !isMissing(names.idAt(code)),
  );
  const countRows = (some: number[]): number => some.reduce((total, code) => total + rowCounts[code], 0);
  const sample = sampled.map((code) => names.idAt(code));
  for (const [type, parse] of listParsers(name, sample)) {
    if (!parse || sample.length === 0) continue;
    const oddRows = countRows(sampled.filter((_, at) => parse(sample[at]) === undefined));
    if (oddRows > MAX_ODD_SHARE * countRows(sampled)) continue;
    const cells = Array.from(names, (text) => (isMissing(text) ? undefined : parse(text)));
    const odd = [...cells.keys()].filter((code) => cells[code] === undefined && !isMissing(names.idAt(code)));
    if (odd.length > 0) {
      control.onNotice?.(
        `The column ${quote(name)} of ${source} holds ${TYPE_DESCRIPTIONS[type]}. It is left blank for ` +
          `${pluralize(countRows(odd), "song")} with something else, such as ${quote(names.idAt(odd[0]))}.`,
      );
    }
    return selectColumn(createColumn(name, type, cells), codes);
  }
  return { name, type: "text", texts: names.pack(), codes };
}
