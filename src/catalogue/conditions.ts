// Conditions on a catalogue's columns: the one language in which lists and searches say which songs they want.
import { z } from "zod";
import { OptionError } from "../core/errors.js";
import { sharedArray } from "../core/memory.js";
import { findNearMiss } from "../core/spelling.js";
import { formatList, quote } from "../core/text.js";
import { decodeText } from "../core/id-index.js";
import {
  type CodedColumn,
  type Column,
  countTexts,
  describeValue,
  findColumn,
  type NumberColumn,
  parseValue,
  TYPE_DESCRIPTIONS,
} from "./columns.js";
import type { IndexedColumns } from "./indexed-columns.js";
import { markTexts } from "./name-index.js";

type Scalar = string | number | boolean | Date;
type Alternatives = Scalar | readonly Scalar[];
type Comparisons = { not?: Alternatives; gt?: Scalar; gte?: Scalar; lt?: Scalar; lte?: Scalar };
type ColumnConditions = { readonly [column: string]: Alternatives | Comparisons | undefined };

/**
 * Conditions on the catalogue's columns, which must all hold: `{ explicit: false, genre: ["jazz", "blues"],
 * artist: { not: "Queen" }, released: { gte: 2015 } }`, or texts such as `"released>=2015"`. A song with no value
 * in a column fails every condition on it.
 */
export type Where = ColumnConditions | string | readonly (ColumnConditions | string)[];

export const whereOption = z
  .custom<Where>((where) => typeof where === "string" || (typeof where === "object" && where !== null), {
    error: 'must be conditions such as { explicit: false } or "released>=2015"',
  })
  .optional()
  .meta({ type: "array", items: { type: "string" }, value: "CONDITION", once: true })
  .describe(
    "list only songs that meet a condition, such as explicit=false, genre=jazz,blues or released>=2015",
  );

const ORDERS = {
  gt: (order: number) => order > 0,
  gte: (order: number) => order >= 0,
  lt: (order: number) => order < 0,
  lte: (order: number) => order <= 0,
};
const OPERATORS = { "=": "is", "!=": "not", ">": "gt", ">=": "gte", "<": "lt", "<=": "lte" } as const;
type Operator = (typeof OPERATORS)[keyof typeof OPERATORS];

/** `typed` is the whole right side of a condition that was given as text. */
export type Condition = { column: string; operator: Operator; values: string[]; typed?: string };

const refuse = (fault: string): OptionError => new OptionError("where", fault);

function parseText(text: string): Condition {
  const [, column, symbol, typed] =
    /^([^!<>=]+)(!=|>=|<=|==?|<|>)(.*)$/s.exec(text)?.map((part) => part.trim()) ?? [];
  const values = [...(typed ?? "").matchAll(/\s*"([^"]*)"\s*(?=,|$)|[^,]+/g)]
    .map(([bare, quoted]) => quoted ?? bare.trim())
    .filter(Boolean);
  if (column && values.length > 0) {
    const operator = OPERATORS[symbol.replace("==", "=") as keyof typeof OPERATORS];
    return { column, operator, values, typed };
  }
  throw refuse(
    `takes a column, one of = != < <= > >=, and a value, but got ${quote(text)}. ` +
      "In a shell, put quotes round a condition with < or >.",
  );
}

function parseValues(column: string, operator: Operator, given: unknown): Condition {
  const values = (Array.isArray(given) ? (given as unknown[]) : [given]).map((value) => {
    const described = Array.isArray(value) ? undefined : describeValue(value);
    if (described) return described.text;
    throw refuse(`must compare ${quote(column)} with text, a number, a date, true or false.`);
  });
  return { column, operator, values };
}

function parseColumnConditions(column: string, given: unknown): Condition[] {
  if (given === undefined) return [];
  if (typeof given !== "object" || given === null || Array.isArray(given) || given instanceof Date)
    return [parseValues(column, "is", given)];
  return Object.entries(given).flatMap(([operator, value]) => {
    if (operator !== "not" && !Object.hasOwn(ORDERS, operator))
      throw refuse(`has ${quote(operator)} for ${quote(column)}. Choose not, gt, gte, lt or lte.`);
    return value === undefined ? [] : [parseValues(column, operator as Operator, value)];
  });
}

export function parseConditions(where: Where | undefined): Condition[] {
  if (where === undefined) return [];
  if (typeof where === "string") return [parseText(where)];
  if (Array.isArray(where)) return where.flatMap(parseConditions);
  if (typeof where !== "object" || where === null)
    throw refuse("must hold only conditions, as objects or text.");
  return Object.entries(where).flatMap(([column, given]) => parseColumnConditions(column, given));
}

function requireColumn(columns: readonly Column[], name: string): Column {
  const column = findColumn(columns, name);
  if (column) return column;
  const names = columns.map((each) => each.name);
  const meant = findNearMiss(name, names);
  const known =
    names.length > 0
      ? `Its columns are ${formatList(names.map(quote))}.`
      : "It has no columns. Pass a table that has them as `items`.";
  throw refuse(
    `names the column ${quote(name)}, which the catalogue lacks. ${meant ? `Did you mean ${quote(meant)}?` : known}`,
  );
}

function requireValues({ name, type }: Column, { operator, values }: Condition): string[] {
  const isOrdered = type === "number" || type === "date";
  if (operator in ORDERS && (!isOrdered || values.length !== 1)) {
    throw refuse(
      isOrdered
        ? `must compare ${quote(name)} with one value when it asks for more or less.`
        : `asks for more or less of ${quote(name)}, which holds ${TYPE_DESCRIPTIONS[type]}. Ask whether it is equal.`,
    );
  }
  return values.map((value) => {
    const parsed = type === "list" ? value : parseValue(type, value);
    if (parsed !== undefined) return parsed;
    throw refuse(`compares ${quote(name)} with ${quote(value)}, but it holds ${TYPE_DESCRIPTIONS[type]}.`);
  });
}

function testNumbers(
  { values }: NumberColumn,
  operator: Operator,
  wanted: number[],
  passes: Uint8Array,
): void {
  const members = new Set(wanted);
  const holds = (value: number): boolean =>
    operator === "is" || operator === "not"
      ? members.has(value) === (operator === "is")
      : ORDERS[operator](value - wanted[0]);
  for (let song = 0; song < passes.length; song++) {
    if (passes[song] === 1 && (Number.isNaN(values[song]) || !holds(values[song]))) passes[song] = 0;
  }
}

/** A date that ends early stands for its first moment. */
const FIRST_MOMENT = Buffer.from("0000-01-01T00:00:00Z");

/** Compares only as much of a date as `wanted` gives, so that every day of 2015 equals the year 2015. */
function compareDate({ texts: { bytes, offsets } }: CodedColumn, code: number, wanted: string): number {
  for (let at = 0; at < wanted.length; at++) {
    const place = offsets[code] + at;
    const order = (place < offsets[code + 1] ? bytes[place] : FIRST_MOMENT[at]) - wanted.charCodeAt(at);
    if (order !== 0) return order;
  }
  return 0;
}

/** 1 for each text of a column that meets a condition. */
function testTexts(columns: IndexedColumns, column: CodedColumn, condition: Condition): Uint8Array {
  const { operator, typed } = condition;
  const wanted = requireValues(column, condition);
  const mark = (holds: (code: number) => boolean): Uint8Array =>
    new Uint8Array(countTexts(column.texts)).map((_, code) => Number(holds(code)));
  if (operator !== "is" && operator !== "not")
    return mark((code) => ORDERS[operator](compareDate(column, code, wanted[0])));
  let equal: Uint8Array;
  if (column.type === "date") {
    equal = mark((code) => wanted.some((date) => compareDate(column, code, date) === 0));
  } else if (column.type === "switch") {
    equal = mark((code) => wanted.includes(decodeText(column.texts, code)));
  } else {
    // A comma parts alternatives, unless all that was typed is one name, such as "Earth, Wind & Fire".
    const index = columns.getIndex(column);
    const mayBeOneName = typed !== undefined && typed.includes(", ") && !typed.includes('"');
    const whole = mayBeOneName ? markTexts(index, [typed]) : undefined;
    const isOneName = whole?.some((mark, code) => mark === 1 && decodeText(column.texts, code).includes(","));
    equal = whole && isOneName ? whole : markTexts(index, wanted);
  }
  return operator === "is" ? equal : equal.map((isEqual) => 1 - isEqual);
}

/** 1 for each song that meets every condition, among those that `allowed` marks. */
export function testConditions(
  columns: IndexedColumns,
  conditions: readonly Condition[],
  allowed?: Uint8Array,
): Uint8Array {
  const passes = sharedArray(Uint8Array, columns.songCount).fill(1);
  if (allowed) passes.set(allowed);
  for (const condition of conditions) {
    const column = requireColumn(columns.all, condition.column);
    if (column.type === "number") {
      testNumbers(column, condition.operator, requireValues(column, condition).map(Number), passes);
      continue;
    }
    const marks = testTexts(columns, column, condition);
    const { codes } = column;
    for (let song = 0; song < passes.length; song++) passes[song] &= codes[song] < 0 ? 0 : marks[codes[song]];
  }
  return passes;
}
