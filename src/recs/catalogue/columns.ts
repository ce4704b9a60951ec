// The titles, artists and genres of a model's songs, as they are saved.
import type { Control } from "../../core/control.js";
import { IdIndex, type PackedIds } from "../../core/id-index.js";
import { gather, sharedArray } from "../../core/memory.js";
import { pluralize, formatCount } from "../../core/text.js";
import type { Items } from "../../io/tables.js";

const NAME_COLUMNS = ["titles", "artists", "genres", "files"] as const;

/** The song at position `p` has the name numbered `codes[p]`, or none where that is −1. */
export type NameColumn = { names: PackedIds; codes: Int32Array };

export type NameColumns = {
  titles?: NameColumn;
  artists?: NameColumn;
  genres?: NameColumn;
  files?: NameColumn;
  /** 1 for each song whose genre is a genre model's prediction. */
  predictedGenres?: Uint8Array;
};

function joinColumn(
  earlier: NameColumn | undefined,
  { names: theirNames, codes: theirCodes }: NonNullable<Items["titles"]>,
  rows: Int32Array,
): NameColumn | undefined {
  const [names, earlierNames] = [new IdIndex(), earlier && IdIndex.unpack(earlier.names)];
  const { bytes, offsets } = theirNames.pack();
  const codes = sharedArray(Int32Array, rows.length).fill(-1);
  for (let song = 0; song < rows.length; song++) {
    const code = rows[song] < 0 ? -1 : theirCodes[rows[song]];
    if (code >= 0) codes[song] = names.addBytes(bytes, offsets[code], offsets[code + 1]);
    else if (earlier && earlierNames && earlier.codes[song] >= 0)
      codes[song] = names.add(earlierNames.idAt(earlier.codes[song]));
  }
  return names.size > 0 ? { names: names.pack(), codes } : undefined;
}

/** Adds what `table` says about `songs` to `columns`. Where both name a song, `conflicts` says whose name stays. */
export function joinNames(
  columns: NameColumns,
  songs: IdIndex,
  table: Items,
  control: Control,
  conflicts: "replace" | "keep" = "replace",
): NameColumns {
  const rows = songs.positionsIn(table.ids);
  const found = rows.reduce((count, row) => count + Number(row >= 0), 0);
  if (found === 0) {
    control.onNotice?.(
      `No song id in ${table.source} is among the model's, so it names none. ` +
        `Check that the ids are of the same kind, or name their column with \`itemIdColumn\`.`,
    );
  } else if (found < songs.size) {
    control.onNotice?.(`${table.source} names ${formatCount(found)} of ${pluralize(songs.size, "song")}.`);
  }
  const joined = { ...columns };
  for (const name of NAME_COLUMNS) {
    const [earlier, given] = [columns[name], table[name]];
    const unnamed =
      earlier && conflicts === "keep" ? rows.map((row, song) => (earlier.codes[song] < 0 ? row : -1)) : rows;
    if (given) joined[name] = joinColumn(earlier, given, unnamed);
  }
  const { genres } = table;
  if (genres && columns.predictedGenres && conflicts === "replace") {
    const isListed = (song: number): boolean => rows[song] >= 0 && genres.codes[rows[song]] >= 0;
    joined.predictedGenres = columns.predictedGenres.map((flag, song) => (isListed(song) ? 0 : flag));
  }
  return joined;
}

/** The names of the songs at `origins`. A position that the columns lack gets none, and unused names are dropped. */
export function selectNames(columns: NameColumns, origins: Int32Array): NameColumns {
  const { predictedGenres } = columns;
  const selected: NameColumns = { predictedGenres: predictedGenres && gather(predictedGenres, origins) };
  for (const name of NAME_COLUMNS) {
    const column = columns[name];
    if (!column) continue;
    const [names, codes] = [IdIndex.unpack(column.names), sharedArray(Int32Array, origins.length).fill(-1)];
    const [used, renumbered] = [[] as number[], new Int32Array(names.size).fill(-1)];
    origins.forEach((origin, song) => {
      const code = column.codes[origin] ?? -1;
      if (code < 0) return;
      if (renumbered[code] < 0) renumbered[code] = used.push(code) - 1;
      codes[song] = renumbered[code];
    });
    selected[name] = { names: names.select(used).pack(), codes };
  }
  return selected;
}
