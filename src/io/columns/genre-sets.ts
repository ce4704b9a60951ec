// A track's genres are a set. In a column of labels, a set is written as its names in order, joined by "|".
import { IdIndex } from "../../core/id-index.js";
import { sharedArray } from "../../core/memory.js";
import type { TextColumn } from "../tables.js";
import { isMissing } from "./names.js";
import { foldName } from "../../catalogue/names.js";

export const splitGenres = (label: string): string[] => label.split("|");

export const joinGenres = (genres: readonly string[]): string => [...new Set(genres)].sort().join("|");

const GENRE_FACET = "genre---";

/** A list, tuple or set as Python, JSON, R or PostgreSQL writes it. */
const BRACKETED =
  /^(?:(?:set|frozenset|list|array|c)\((.*)\)|\[(.*)\]|\{(.*)\}|\(([^()]*)\)|character\(0\))$/s;
const ITEM = /"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'(?=[\s,]|$)|[^,\s][^,]*/g;

function unescape(text: string): string {
  return text.replace(/\\(u[\da-f]{4}|x[\da-f]{2}|.)/gi, (_, code: string) =>
    code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : code,
  );
}

export function parseBracketed(text: string): string[] | undefined {
  const match = BRACKETED.exec(text);
  if (!match) return undefined;
  const inner = match.slice(1).join("").trim();
  return (
    parseBracketed(inner) ??
    [...inner.matchAll(ITEM)].map(([bare, double, single]) =>
      double === undefined && single === undefined ? bare : unescape(double ?? single),
    )
  );
}

/** A comma before "&" or "and" marks one name, such as Discogs's "Folk, World, & Country". */
export function splitAtMarks(text: string): string[] {
  return text.split(";").flatMap((part) => (/,\s*(&|and\b)/i.test(part) ? [part] : part.split(",")));
}

/** Commas and semicolons separate genres only if some piece between them also occurs in another label. */
function hasLists(texts: string[]): boolean {
  const wholes = new Map<string, string>();
  return texts.some((text) =>
    splitAtMarks(text).some((piece) => {
      const [key, whole] = [foldName(piece), foldName(text)];
      if (!wholes.has(key)) wholes.set(key, whole);
      return wholes.get(key) !== whole;
    }),
  );
}

/**
 * Reads each label as a set of genres. Names that differ only in case, spacing or Unicode form get their most
 * frequent spelling, and an empty set becomes undefined.
 */
export function parseLabels(labels: string[], rowCounts: ArrayLike<number>): (string | undefined)[] {
  const texts = labels.map((text) => text.trim());
  const isSplit = hasLists(texts);
  // MTG-Jamendo tags a track as "genre---rock", "instrument---piano" and so on.
  const hasFacets = texts.some((text) => text.includes(GENRE_FACET));
  const lists = texts.map((text) =>
    (parseBracketed(text) ?? (isSplit ? splitAtMarks(text) : [text]))
      .flatMap(splitGenres)
      .map((name) => name.trim().replace(GENRE_FACET, ""))
      .filter((name) => !(hasFacets && name.includes("---")))
      .filter((name) => !isMissing(name) && name !== "no genres listed"),
  );
  const uses = new Map<string, number>();
  for (const [code, list] of lists.entries()) {
    for (const name of list) uses.set(name, (uses.get(name) ?? 0) + rowCounts[code]);
  }
  // The last entry for a key wins: the most frequent spelling, and of equals the first one met.
  const ranked = [...uses].sort((a, b) => b[1] - a[1]).reverse();
  const spellings = new Map(ranked.map(([name]) => [foldName(name), name]));
  return lists.map(
    (list) => joinGenres(list.map((name) => spellings.get(foldName(name)) ?? name)) || undefined,
  );
}

/** The same for a column. */
export function parseGenreSets({ names, codes }: TextColumn): TextColumn {
  const rowCounts = new Int32Array(names.size);
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) rowCounts[codes[row]]++;
  const sets = new IdIndex();
  const newCodes = parseLabels([...names], rowCounts).map((label) =>
    label === undefined ? -1 : sets.add(label),
  );
  const parsed = sharedArray(Int32Array, codes.length);
  for (let row = 0; row < codes.length; row++) parsed[row] = codes[row] < 0 ? -1 : newCodes[codes[row]];
  return { names: sets, codes: parsed };
}

/** The code of the union of two sets, which is added to `names` if it is new. Either code may be −1. */
export function uniteGenreSets(names: IdIndex, a: number, b: number): number {
  if (a < 0 || b < 0 || a === b) return Math.max(a, b);
  return names.add(joinGenres([a, b].flatMap((code) => splitGenres(names.idAt(code)))));
}
