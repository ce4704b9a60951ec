// The owner's own list of which genre names stand for which, such as "Alt. Rock" for "Rock".
import { z } from "zod";
import { createTextColumn } from "../../audio/columns.js";
import { simplifyName } from "../../audio/labels.js";
import { type Control, silenceCallbacks } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { formatCount, quote } from "../../core/text.js";
import { joinGenres, splitGenres } from "../../io/columns/genre-sets.js";
import { tableReadOptions } from "../../io/options.js";
import { openTable, scanTable } from "../../io/readers/open-table.js";
import type { TextColumn } from "../../io/tables.js";
import type { GenreMap } from "../state.js";
import { alignText } from "./join.js";

export const genreMapOption = z
  .union([z.string().min(1), z.record(z.string(), z.string().nullable())])
  .optional()
  .meta({ value: "FILE" })
  .describe("renames genres: each row has a name and the genre that it stands for, or nothing for no label");

/** Further columns are ignored. A header needs no care: it only renames a genre that no track has. */
async function readPairs(file: string, control: Control): Promise<GenreMap> {
  const settings = tableReadOptions.parse({ header: "no", strict: true });
  const table = await openTable(file, settings, silenceCallbacks(control));
  if (table.names.length < 2) {
    throw new InputError(
      `${table.source} has only one column. Give each row a name and the genre ` +
        `that it stands for, as in "Alt. Rock,Rock".`,
    );
  }
  const pairs: GenreMap = [];
  await scanTable(table, [{ at: 0 }, { at: 1 }], settings, silenceCallbacks(control), (batch) => {
    for (const row of batch.rows) pairs.push([batch.text(row, 0).trim(), batch.text(row, 1).trim()]);
  });
  return pairs.filter(([name]) => name !== "");
}

export async function readGenreMap(
  source: NonNullable<z.output<typeof genreMapOption>>,
  control: Control,
): Promise<GenreMap> {
  const pairs: GenreMap =
    typeof source === "string"
      ? await readPairs(source, control)
      : Object.entries(source).map(([name, genre]) => [name, genre ?? ""]);
  const genres = new Map(pairs.map(([name, genre]) => [simplifyName(name), genre]));
  const clash = pairs.find(
    ([name, genre]) => simplifyName(genres.get(simplifyName(name)) ?? "") !== simplifyName(genre),
  );
  if (!clash) return pairs;
  const where = typeof source === "string" ? source : "The genre map";
  throw new InputError(`${where} gives ${quote(clash[0])} two different genres. Keep one of them.`);
}

/** Gives a label's new set of genres, or undefined if none is left. A name that is not in the map stays. */
export function createGenreRenamer(map: GenreMap): (label: string) => string | undefined {
  // The map's own spelling of a genre serves for all, so "rock" and what was renamed "Rock" are one class.
  const spellings = new Map(map.map(([, genre]) => [simplifyName(genre), genre]));
  const genres = new Map(map.map(([name, genre]) => [simplifyName(name), genre]));
  function rename(name: string): string {
    const genre = genres.get(simplifyName(name)) ?? name;
    return spellings.get(simplifyName(genre)) ?? genre;
  }
  return (label) => joinGenres(splitGenres(label).map(rename).filter(Boolean)) || undefined;
}

export function renameGenres({ names, codes }: TextColumn, map: GenreMap, control: Control): TextColumn {
  const before = [...names];
  const after = before.map(createGenreRenamer(map));
  const changed = codes.filter((code) => after[code] !== before[code]).length;
  control.onNotice?.(`The genre map changed the labels of ${formatCount(changed)} of the tracks.`);
  return alignText(createTextColumn(after), codes);
}
