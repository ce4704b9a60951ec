// What identifies a track in a table of features or labels, decided once the whole table has been read.
import { IdIndex } from "../../core/id-index.js";
import { gather, sharedArray } from "../../core/memory.js";
import { parseGenreSets, uniteGenreSets } from "../columns/genre-sets.js";
import { columnNames, normalizeName } from "../columns/names.js";
import type { Column } from "../columns/profile.js";
import { textAt } from "../columns/texts.js";
import type { Skipped, TextColumn } from "../tables.js";

function findNamed(names: readonly string[], known: string[]): string | undefined {
  const plain = names.map(normalizeName);
  return known.map((name) => names[plain.indexOf(name)]).find((name) => name !== undefined);
}

/** Which of these columns names the artist, if one does. */
export function findArtistColumn(names: readonly string[]): string | undefined {
  const more = "trackartist trackartists artistsname artistsnames albumartist".split(" ");
  return findNamed(names, [...columnNames.artist, ...more, ...columnNames.artistId]);
}

export function findTitleColumn(names: readonly string[]): string | undefined {
  return findNamed(names, [...columnNames.title, "name"]);
}

/** Names can repeat among different tracks, as ids cannot. */
export const holdsNames = ({ name }: Pick<Column, "name">): boolean =>
  (findArtistColumn([name]) ?? findTitleColumn([name])) !== undefined || /album/i.test(name);

/** Each row's "artist - title", as plays name their songs. A row without a title is a song of its own. */
function joinSongNames(artists: TextColumn, titles: TextColumn): TextColumn {
  const names = new IdIndex();
  const codes = sharedArray(Int32Array, titles.codes.length);
  for (let row = 0; row < codes.length; row++) {
    const [artist, title] = [textAt(artists, row), textAt(titles, row) ?? `row ${row + 1}`];
    codes[row] = names.add(artist === undefined ? title : `${artist} - ${title}`);
  }
  return { names, codes };
}

const isKey = ({ names, codes }: TextColumn): boolean => names.size === codes.length;

/** Each row's id, and the columns that it was made from. */
export interface TrackKey {
  ids: TextColumn;
  columns: Column[];
}

/** Each row's artist and title as its id, where the table has both. */
export function keyBySong(texts: Map<Column, TextColumn>): TrackKey | undefined {
  const names = [...texts.keys()].map(({ name }) => name);
  const [artist, title] = [findArtistColumn(names), findTitleColumn(names)].map((wanted) =>
    [...texts].find(([{ name }]) => name === wanted),
  );
  return artist && title && { ids: joinSongNames(artist[1], title[1]), columns: [artist[0], title[0]] };
}

/** The share of a column's values that must be distinct for the others to count as repeated ids. */
const MIN_DISTINCT_SHARE = 0.9;

/**
 * What identifies a track in a table that declares no id; nothing, if its rows can only be numbered.
 * With the `wanted` ids of another table, it is whatever matches most of them.
 */
export function chooseTrackKey(
  { idGuess, rowNumbers }: { idGuess?: Column; rowNumbers?: Column },
  texts: Map<Column, TextColumn>,
  wanted?: IdIndex,
): TrackKey | undefined {
  const [guessed, numbered] = [idGuess, rowNumbers].map((column): TrackKey | undefined => {
    const ids = column && texts.get(column);
    return ids && { ids, columns: [column] };
  });
  if (wanted) {
    const keys = [guessed, keyBySong(texts), numbered].filter((key) => key !== undefined);
    const matches = keys.map(({ ids }) => ids.names.positionsIn(wanted).filter((at) => at >= 0).length);
    const most = Math.max(0, ...matches);
    return most > 0 ? keys[matches.indexOf(most)] : (guessed ?? numbered);
  }
  if (guessed && !holdsNames(guessed.columns[0])) {
    if (guessed.ids.names.size > MIN_DISTINCT_SHARE * guessed.ids.codes.length) return guessed;
  } else if (guessed && isKey(guessed.ids)) return guessed;
  const song = keyBySong(texts);
  if (song && (guessed || !isKey(song.ids))) return song;
  return numbered && isKey(numbered.ids) ? numbered : undefined;
}

export const selectText = ({ names, codes }: TextColumn, rows: Int32Array): TextColumn => ({
  names,
  codes: gather(codes, rows),
});

/** One row for each track. */
export interface Tracks {
  ids: IdIndex;
  /** Each track's first row; absent where no row was dropped. */
  rows?: Int32Array;
  /** Each track's genres, from all its rows. */
  labels?: TextColumn;
  skipped: Skipped;
}

/** Keeps the first row of each id. Where a later row has another genre, the track's label becomes the set of them. */
export function mergeRepeats(ids: TextColumn, labels?: TextColumn): Tracks {
  if (isKey(ids) && ids.codes.every((code, row) => code === row))
    return { ids: ids.names, labels, skipped: {} };
  const sets = labels && parseGenreSets(labels);
  const firstRows = new Int32Array(ids.names.size).fill(-1);
  const kept = [];
  const merged = labels && { names: labels.names, codes: labels.codes.slice() };
  let relabelled = 0;
  for (const [row, code] of ids.codes.entries()) {
    if (firstRows[code] < 0) kept.push((firstRows[code] = row));
    const first = firstRows[code];
    if (!sets || !merged || first === row) continue;
    const united = uniteGenreSets(sets.names, sets.codes[first], sets.codes[row]);
    if (united === sets.codes[first]) continue;
    if (sets.codes[first] >= 0) relabelled++;
    sets.codes[first] = united;
    merged.codes[first] = merged.names.add(sets.names.idAt(united));
  }
  const rows = Int32Array.from(kept);
  return {
    ids: ids.names.select(gather(ids.codes, rows)),
    rows,
    labels: merged && selectText(merged, rows),
    skipped: {
      "repeated id": ids.codes.length - rows.length - relabelled,
      "another genre of the same track": relabelled,
    },
  };
}

/** Whether the rows of each id are segments of one recording: many to an id, with one genre but other features. */
export function holdsSegments(ids: TextColumn, columns: Float32Array[], labels?: TextColumn): boolean {
  if (ids.names.size > 0.6 * ids.codes.length) return false;
  const firstRows = new Int32Array(ids.names.size).fill(-1);
  let [repeats, segments] = [0, 0];
  for (const [row, code] of ids.codes.entries()) {
    if (firstRows[code] < 0) firstRows[code] = row;
    const first = firstRows[code];
    if (first === row) continue;
    repeats++;
    const differing = columns.filter((column) => !Object.is(column[row], column[first])).length;
    if (2 * differing >= columns.length && labels?.codes[row] === labels?.codes[first]) segments++;
  }
  return repeats > 0 && segments > 0.8 * repeats;
}

/**
 * The rows that sum up the others. A band can be called Total too, so a row by that name must also lack a genre
 * or hold the sums of the rows above it.
 */
export function findTotals(ids: TextColumn, columns: Float32Array[], labels?: TextColumn): Set<number> {
  const spellings = ["Total", "Totals", "Grand Total", "Grand total"]
    .flatMap((name) => [name, name.toLowerCase(), name.toUpperCase()])
    .flatMap((name) => [name, `${name}:`]);
  const codes = new Set(spellings.map((name) => ids.names.indexOf(name)).filter((code) => code >= 0));
  const totals = new Set<number>();
  if (codes.size === 0) return totals;
  // Sums since the first row, for a grand total, and since the last total, for a subtotal.
  const [overall, recent] = [new Float64Array(columns.length), new Float64Array(columns.length)];
  const holdsSums = (row: number, sums: Float64Array): boolean => {
    const filled = [...columns.keys()].filter((j) => Math.abs(columns[j][row]) > 0);
    const equal = filled.filter((j) => Math.abs(columns[j][row] - sums[j]) <= 0.005 * Math.abs(sums[j]));
    return row > 1 && 2 * equal.length > filled.length;
  };
  for (const [row, code] of ids.codes.entries()) {
    if (codes.has(code) && (labels?.codes[row] === -1 || holdsSums(row, overall) || holdsSums(row, recent))) {
      totals.add(row);
      recent.fill(0);
      continue;
    }
    for (const [j, column] of columns.entries()) {
      overall[j] += column[row] || 0;
      recent[j] += column[row] || 0;
    }
  }
  return totals;
}
