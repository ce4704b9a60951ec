import { InputError } from "../../core/errors.js";
import { formatList, quote } from "../../core/text.js";
import { defaultColumnName, type Table } from "../formats/table.js";
import type { ColumnChoice } from "../options.js";
import { isNumber } from "./number-text.js";
import { isTime } from "./time-text.js";
import {
  isIdName,
  isIndexName,
  isMissing,
  listAliases,
  normalizeName,
  type Role,
  columnNames,
} from "./names.js";

export type InferredType = "number" | "time" | "text" | "empty";

/** What the first rows show of a column. */
export interface Column {
  at: number;
  name: string;
  type: InferredType;
  /** Its values in those rows, without the missing ones. */
  values: string[];
}

/** What most of `values` are. */
export function inferType(values: readonly string[]): InferredType {
  if (values.length === 0) return "empty";
  // "[21]" is one number, unless others such as "[21, 38]" show that the column holds lists.
  const holdsLists = values[0].startsWith("[") && values.some((value) => /^\[\s*\d+\s*,/.test(value));
  if (!holdsLists && 2 * values.filter(isNumber).length > values.length) return "number";
  const some = values.slice(0, 50);
  return 2 * some.filter(isTime).length > some.length ? "time" : "text";
}

export const isUnnamed = ({ at, name }: Column): boolean => name === defaultColumnName(at);
export const isDistinct = ({ values }: Column): boolean => new Set(values).size === values.length;
export const holdsIntegers = ({ values }: Column): boolean => values.every((value) => /^\d+$/.test(value));

export const countDistinct = ({ values }: Column): number => new Set(values).size;

/** Whether a column says yes or no, with 1 and 0 or with true and false. */
export const holdsFlags = ({ values }: Column): boolean =>
  values.length > 0 && values.every((value) => /^([01]([.,]0+)?|true|false)$/i.test(value));

/** Whether a column holds dates, or numbers the size of the seconds (or thousandths, or less) from 1985 to 2065. */
export function holdsTimes({ type, values }: Column): boolean {
  const isEpoch = (value: string): boolean => /^([5-9]\d{8}|[12]\d{9})(\d{3}){0,3}(\.\d+)?$/.test(value);
  return type === "time" || (type === "number" && values.filter(isEpoch).length > 0.9 * values.length);
}

const { id, title, artist, user, time } = columnNames;
const neverQuantities = new Set([...id, ...title, ...artist, ...user, ...time]);

/** Ids, names and times can be written in digits, but measure nothing. */
export function isQuantity({ name, type }: Column): boolean {
  return (
    (type === "number" || type === "empty") && !isIdName(name) && !neverQuantities.has(normalizeName(name))
  );
}

export function countsRows({ values }: Column): boolean {
  const first = Number(values[0]);
  return (first === 0 || first === 1) && values.every((value, row) => value === String(first + row));
}

/** Assigns a table's columns to the roles that a reader needs, each column once. */
export class ColumnPicker {
  readonly all: Column[];
  private readonly columns: Column[];
  private readonly taken = new Set<Column>();
  private readonly aliases: string[][];

  constructor(readonly table: Table) {
    const declaredText = new Set(table.declaredText);
    this.all = table.names.map((name, at) => {
      const values = table.sample.map((row) => row[at] ?? "").filter((value) => !isMissing(value));
      values.push(...(table.laterValues?.get(at) ?? []));
      return { at, name, values, type: declaredText.has(at) ? "text" : inferType(values) };
    });
    this.aliases = table.names.map(listAliases);
    // Without a header, an empty column between two others still holds its place.
    const filled = this.all.filter((column) => column.type !== "empty" || !isUnnamed(column));
    this.columns = table.isNamed ? filled : this.all.slice(filled[0]?.at, (filled.at(-1)?.at ?? -1) + 1);
  }

  /** The columns not yet taken, but for blank margins. */
  get remaining(): Column[] {
    return this.columns.filter((column) => !this.taken.has(column));
  }

  take<Found extends Column | undefined>(column: Found): Found {
    if (column) this.taken.add(column);
    return column;
  }

  /** The column that the user chose with `option`, if they did. */
  takeChosen(choice: ColumnChoice, option: string): Column | undefined {
    if (choice === undefined) return undefined;
    return this.takeRequired(choice, `Give \`${option}\` one of them, by name or number.`);
  }

  /** The column with this name or number. "artist" and "title" also find their synonyms. */
  takeRequired(choice: string | number, remedy: string): Column {
    const [text, plain] = [String(choice), normalizeName(String(choice))];
    const column =
      this.all.find(({ name }) => name === text) ??
      this.all.find(({ at }) => this.aliases[at][0] === plain) ??
      this.all.find(({ at }) => this.aliases[at].includes(plain)) ??
      (/^\d+$/.test(text) ? this.all[Number(text) - 1] : undefined) ??
      (plain === "artist" || plain === "title" ? this.takeNamed(plain) : undefined);
    if (column) return this.take(column);
    throw this.error(`has no column ${quote(text)}`, remedy);
  }

  /** The free columns that have a name for `role`, the best name first. */
  listNamed(role: Role | readonly string[]): Column[] {
    const names = typeof role === "string" ? columnNames[role] : role;
    const free = this.all.filter((each) => !this.taken.has(each));
    return [...new Set(names.flatMap((name) => free.filter(({ at }) => this.aliases[at].includes(name))))];
  }

  /** The free column with the best name for `role`. */
  takeNamed(
    role: Role | readonly string[],
    fits: (column: Column) => boolean = () => true,
  ): Column | undefined {
    for (const name of typeof role === "string" ? columnNames[role] : role) {
      const [column, twin] = this.all.filter(
        (each) => this.aliases[each.at].includes(name) && !this.taken.has(each) && fits(each),
      );
      if (column?.name === twin?.name && twin && column.values.join() !== twin.values.join()) {
        throw this.error(
          `has two columns called ${quote(column.name)}`,
          "Rename one, or choose it by number.",
        );
      }
      if (column) return this.take(column);
    }
    return undefined;
  }

  /** Takes the leading columns that only number the rows, and gives the first of them. */
  takeRowNumbers(): Column | undefined {
    const isIndex = (column: Column): boolean =>
      this.table.isNamed &&
      (isIndexName(column.name) || (column.at === 0 && isUnnamed(column))) &&
      column.type === "number" &&
      holdsIntegers(column);
    return this.remaining.filter(isIndex).map((column) => this.take(column))[0];
  }

  error(cause: string, remedy: string): InputError {
    const names = formatList(this.table.names.map(quote), "and", 12);
    return new InputError(`${this.table.source} ${cause}. Its columns are ${names}. ${remedy}`);
  }
}

/** `user: "userID", item: column 2`, for the notice that says how a table was read. */
export function describeRoles(roles: Record<string, Column | undefined>): string {
  return Object.entries(roles)
    .flatMap(([role, column]) =>
      column ? [`${role}: ${isUnnamed(column) ? column.name : quote(column.name)}`] : [],
    )
    .join(", ");
}
