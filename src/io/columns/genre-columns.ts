// Some tables have a column for each genre, of 1 and 0, or numbered columns such as genre1 and genre2. These are read
// as one more column, "genre", which lists each row's genres.
import type { Table } from "../formats/table.js";
import { MOVIELENS_GENRES } from "../sources/movielens.js";
import { deriveColumns } from "./derived.js";
import { isKnownName, isMissing, normalizeName } from "./names.js";
import { type Column, ColumnPicker, holdsFlags } from "./profile.js";
import { isTotal } from "./texts.js";

/** Enough of the common genres to tell a run of them from flags such as "explicit". */
const GENRE_WORD =
  /rock|pop$|jazz|blues|classical|country|disco|hiphop|^rap$|metal|reggae|folk|electro|techno|house|punk|soul|funk|^rn?b$|latin|ambient|indie|^dance$|^edm$|^world$/;
const PREFIX = /^(genres?|class|label|style|tags?|category)[\W_]+(?=[^\W_])/i;
const NUMBERED = /^genre\d+$/;
/** Flags that describe a recording, and may stand beside the genres. */
const NOT_GENRES = /^(is|has)?(mode|major|minor|explicit|live|liked?|hit|train|test|valid|split|unknown)$/;

const isSet = (cell: string): boolean => /^(1|t)/i.test(cell);

const nameGenre = ({ name }: Column): string => name.replace(PREFIX, "").replace(/^is[_ ]/i, "");

const looksLikeGenre = (column: Column): boolean =>
  GENRE_WORD.test(normalizeName(column.name)) || MOVIELENS_GENRES.includes(column.name);

/** Whether each row has one of three or more flags, whose names are not the dummies of one column, such as key_C. */
function isOneHot(flags: Column[], { sample }: Table): boolean {
  const stems = new Set(flags.map(({ name }) => name.split(/[_=.]/)[0]));
  return (
    flags.length >= 3 &&
    stems.size > 1 &&
    flags.every(({ name }) => /^\D{3,}$/.test(name)) &&
    sample.every((row) => flags.filter(({ at }) => isSet(row[at] ?? "")).length === 1)
  );
}

/** With "named", only their names mark flags as genres. A catalogue has other flags of which each song has one. */
type Evidence = "named" | "any";

/** The columns that each say whether a track has a genre. */
export function findGenreFlags({ all, table }: ColumnPicker, evidence: Evidence = "any"): Column[] {
  const flags = all.filter(
    (column) =>
      holdsFlags(column) && !isKnownName(column.name) && !NOT_GENRES.test(normalizeName(column.name)),
  );
  if (!table.isNamed || flags.length < 2) return [];
  const prefixed = flags.filter(({ name }) => PREFIX.test(name));
  if (prefixed.length >= 2) return prefixed;
  // Genres stand side by side, so a flag elsewhere in the table is something else.
  const runs: Column[][] = [];
  for (const flag of flags) {
    if (runs.at(-1)?.at(-1)?.at === flag.at - 1) runs.at(-1)?.push(flag);
    else runs.push([flag]);
  }
  const named = runs.filter((run) => 3 * run.filter(looksLikeGenre).length >= run.length).flat();
  if (named.filter(looksLikeGenre).length >= 2) return named;
  return (evidence === "any" && runs.find((run) => isOneHot(run, table))) || [];
}

/** `table` with a last column of genres, which `list` finds in the `sources`. */
function appendGenres(
  table: Table,
  sources: Column[],
  list: (cell: string, source: Column) => string[],
): Table {
  const join = (cells: string[]): string[] => [
    cells.flatMap((cell, at) => list(cell, sources[at])).join("|"),
  ];
  const format = `${table.format} with ${sources.length} columns of genres`;
  return deriveColumns({ ...table, format }, sources, ["genre"], join);
}

/** Reads several columns of genres as one. `table` is left as it is if it has none, or a plain column of genres. */
export function joinGenreColumns(table: Table, evidence?: Evidence): Table {
  // Most tables are ruled out by their first row, which saves judging the type of every column.
  const mayBeGenre = (cell: string, at: number): boolean =>
    /^([01]([.,]0+)?|true|false|)$/i.test(cell) || NUMBERED.test(normalizeName(table.names[at] ?? ""));
  if (!table.isNamed || (table.sample.at(0) ?? []).filter(mayBeGenre).length < 2) return table;
  // A row of totals has sums in place of the flags.
  const picker = new ColumnPicker({ ...table, sample: table.sample.filter(([first]) => !isTotal(first)) });
  if (picker.listNamed("label").length > 0) return table;
  const flags = findGenreFlags(picker, evidence);
  if (flags.length > 0)
    return appendGenres(table, flags, (cell, flag) => (isSet(cell) ? [nameGenre(flag)] : []));
  const numbered = picker.all.filter(
    ({ name, type }) => type !== "number" && NUMBERED.test(normalizeName(name)),
  );
  return numbered.length > 1
    ? appendGenres(table, numbered, (cell) => (isMissing(cell) ? [] : [cell]))
    : table;
}
