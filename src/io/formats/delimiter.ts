// Works out what parts the fields of a file from its first lines.
import type { TableSettings } from "../options.js";
import { type Dialect, type ParsedRow, parseRows } from "./fields.js";

/** Rarest in ordinary text first: of two that fit equally, the first is the delimiter and the second is content. */
const DELIMITERS = ["<SEP>", "::", "\t", ";", "|", ","];
/** These are so rare in text that they need only fit most rows. */
const UNMISTAKABLE = ["<SEP>", "\t"];
const DELIMITER_ALIASES = new Map([
  ["tab", "\t"],
  ["\\t", "\t"],
  ["space", " "],
  ["comma", ","],
  ["semicolon", ";"],
]);
const SAMPLED_ROWS = 200;

export const createDialect = (delimiter: string): Dialect => ({
  delimiter,
  quotes: delimiter.length > 1 ? "" : '"',
});

export const isComment = ({ cells }: ParsedRow): boolean => /^(#|%|\/\/|```)/.test(cells[0]);

/** How many comment lines `rows` starts with. Where every row looks like one, none is. */
export const countTopComments = (rows: ParsedRow[]): number =>
  Math.max(
    0,
    rows.findIndex((row) => !isComment(row)),
  );

/** The commonest number of fields above 1, the larger on a tie; 1 if no row has more. */
export function findModalWidth(rows: ParsedRow[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of rows)
    if (cells.length > 1) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 1;
}

/** The share of rows that `delimiter` splits, with those that it splits unevenly counting for `unevenWeight`. */
function scoreDelimiter(head: Buffer, delimiter: string, unevenWeight: number): number {
  if (!head.includes(delimiter)) return 0;
  let broken = 0;
  const all = parseRows(head, createDialect(delimiter), SAMPLED_ROWS, () => broken++);
  const rows = all.slice(countTopComments(all));
  const width = findModalWidth(rows);
  const weightOf = ({ cells }: ParsedRow): number => {
    const isArtistAndTitle = delimiter === " " && cells.slice(1, -1).includes("-");
    if (cells.length === 1 || isArtistAndTitle) return 0;
    return cells.length === width ? 1 : unevenWeight;
  };
  return rows.reduce((sum, row) => sum + weightOf(row), 0) / Math.max(1, rows.length + broken);
}

/** A file with one column gets a tab, which it does not hold. */
export function detectDelimiter(head: Buffer, { delimiter, inputFormat }: TableSettings): string {
  if (delimiter !== undefined) return DELIMITER_ALIASES.get(delimiter) ?? delimiter;
  if (inputFormat === "tsv") return "\t";
  const declared = /^"?sep=(.)"?\r?\n/i.exec(head.toString("utf8", 0, 12));
  if (declared) return declared[1];
  const fits = DELIMITERS.map((each) => scoreDelimiter(head, each, 0.5));
  const best = Math.max(...fits);
  const found = DELIMITERS.find(
    (each, at) => fits[at] === best || (UNMISTAKABLE.includes(each) && fits[at] > 0.6),
  );
  if (best < 0.5 && scoreDelimiter(head, " ", 0) >= 0.6) return " ";
  return found && best > 0.25 ? found : "\t";
}
