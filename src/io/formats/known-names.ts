// Column names for files that have no header.
import { readFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../core/errors.js";
import { pluralize } from "../../core/text.js";
import { isNumber } from "../columns/number-text.js";
import { isTime } from "../columns/time-text.js";
import { parseRows } from "./fields.js";

export interface DeclaredColumns {
  names: string[];
  declaredText?: number[];
}

export const MOVIELENS_GENRES = (
  "unknown Action Adventure Animation Children's Comedy Crime Documentary Drama Fantasy Film-Noir Horror " +
  "Musical Mystery Romance Sci-Fi Thriller War Western"
).split(" ");

const knownTables: { names: string[]; fits: (cells: string[], delimiter: string) => boolean }[] = [
  {
    names: ["track_id", "song_id", "artist_name", "title"],
    fits: (cells, delimiter) =>
      delimiter === "<SEP>" || (/^TR\w{16}$/.test(cells[0]) && /^SO\w{16}$/.test(cells[1])),
  },
  {
    names: ["movie_id", "title", "release_date", "video_release_date", "url", ...MOVIELENS_GENRES],
    fits: (cells, delimiter) =>
      delimiter === "|" && cells.slice(5).every((cell) => cell === "0" || cell === "1"),
  },
  {
    names: ["artist", "album", "track", "date"],
    fits: ([artist, , track, date]) =>
      /^\d\d? [a-z]{3} /i.test(date) && isTime(date) && !isNumber(artist) && !isNumber(track),
  },
];

/** The names of a well-known table that these rows belong to. */
export function matchKnownTable(
  sample: string[][],
  width: number,
  delimiter: string,
): DeclaredColumns | undefined {
  return knownTables.find(
    ({ names, fits }) =>
      names.length === width && 2 * sample.filter((cells) => fits(cells, delimiter)).length > sample.length,
  );
}

/** Where the attribute file of a feature set, or of one of its parts, can be. */
function attributePaths(path: string): string[] {
  const full = resolve(path);
  return [full, dirname(full)].flatMap((set) => {
    const name = `${basename(set).replace(/(\.(csv|tsv|gz))+$/, "")}.attributes.csv`;
    return [join(dirname(set), "..", "attributes", name), join(dirname(set), name)];
  });
}

/** The columns that the Million Song Dataset's `attributes/<set>.attributes.csv` declares for `features/<set>.csv`. */
export async function readAttributeNames(path: string, width: number): Promise<DeclaredColumns | undefined> {
  for (const file of attributePaths(path)) {
    const text = await readFile(file, "utf8").catch(() => undefined);
    if (text === undefined) continue;
    const rows = parseRows(Buffer.from(`${text.trim()}\n`), { delimiter: ",", quotes: `"'` }, Infinity)
      .map(({ cells }) => cells)
      .filter(([, type], row) => row > 0 || type?.toLowerCase() !== "type");
    if (rows.length !== width) {
      throw new InputError(
        `${file} names ${pluralize(rows.length, "column")}, but ${path} has ${width}. Check that they are of the same feature set.`,
      );
    }
    const declaredText = rows.flatMap(([, type], at) => (/^string$/i.test(type) ? [at] : []));
    return { names: rows.map(([name]) => name), declaredText };
  }
  return undefined;
}
