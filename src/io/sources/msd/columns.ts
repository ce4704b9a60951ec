// Column names for the Million Song Dataset's files, which have no header.
import { readFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../../core/errors.js";
import { pluralize } from "../../../core/text.js";
import { parseRows } from "../../formats/fields.js";
import type { Table } from "../../formats/table.js";
import type { HeaderlessSource } from "../source.js";

export type DeclaredColumns = Pick<Table, "names" | "declaredText">;

/** unique_tracks.txt */
export const msdTrackList: HeaderlessSource = {
  names: ["track_id", "song_id", "artist_name", "title"],
  fits: (cells, delimiter) =>
    delimiter === "<SEP>" || (/^TR\w{16}$/.test(cells[0]) && /^SO\w{16}$/.test(cells[1])),
};

/** Where the attribute file of a feature set, or of one of its parts, can be. */
function listAttributePaths(path: string): string[] {
  const full = resolve(path);
  return [full, dirname(full)].flatMap((set) => {
    const name = `${basename(set).replace(/(\.(csv|tsv|gz|zst))+$/, "")}.attributes.csv`;
    return [join(dirname(set), "..", "attributes", name), join(dirname(set), name)];
  });
}

/** The columns that the Million Song Dataset's `attributes/<set>.attributes.csv` declares for `features/<set>.csv`. */
export async function readAttributeNames(path: string, width: number): Promise<DeclaredColumns | undefined> {
  for (const file of listAttributePaths(path)) {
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
