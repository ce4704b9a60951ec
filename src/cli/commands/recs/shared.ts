// What the commands that use a saved recommender have in common.
import { z } from "zod";
import type { Control } from "../../../core/control.js";
import { UsageError } from "../../../core/errors.js";
import { parseOptions, splitControl, splitOptions } from "../../../core/options.js";
import { pluralize, toFlag, formatCount, formatList, quote } from "../../../core/text.js";
import { type HistoryReadOptions, historyReadOptions } from "../../../io/readers/history.js";
import type { History } from "../../../io/tables.js";
import { itemOptions } from "../../../recs/data/sources.js";
import type { ListOptions } from "../../../recs/inference/options.js";
import type { Query, Recommender } from "../../../recs/inference/types.js";
import { getEngine } from "../../../recs/recommender.js";
import { importOptions } from "../../../spark/options.js";
import { loadRecommender } from "../../../workflows/load-model.js";
import { toRows } from "../../print/output.js";
import type { Rows } from "../../../workflows/text/rows.js";
import type { Cell } from "../../../workflows/text/table.js";

export const MODEL = "a folder that recs train, or Spark's ALSModel, saved";
export const PLAYS = "a table of user, song and perhaps a count or rating; - for standard input";

export const SAMPLE_PLAYS = "data/sample/tasteprofile/triplets.tsv";
export const SAMPLE_USER = "7b82e4157c70b48d67684b17232343661df440ae";
export const SAMPLE_SONG = "SONZVDC69979C86E19";

type GivenFlags = Control & Record<string, unknown>;

export const idOption = (description: string): z.ZodOptional<z.ZodString> =>
  z.string().optional().meta({ value: "ID" }).describe(description);

export const idsOption = (description: string): z.ZodOptional<z.ZodArray<z.ZodString>> =>
  z.array(z.string()).optional().meta({ value: "ID", repeated: true }).describe(description);

export const historyOption = z
  .string()
  .min(1)
  .optional()
  .meta({ value: "FILE" })
  .describe(
    "one person's songs: ids, artists and titles, or an export from Spotify, Last.fm or ListenBrainz",
  );

/** The given flags that `schema` declares. */
export function parseFlags<Schema extends z.ZodObject>(schema: Schema, given: GivenFlags): z.output<Schema> {
  return parseOptions(schema, splitOptions(schema, given)[0]);
}

export const pickControl = (given: GivenFlags): Control => splitControl(given)[0];

export function requireOneOf(names: string[], given: GivenFlags): void {
  if (names.filter((name) => given[name] !== undefined).length === 1) return;
  throw new UsageError(`Pass exactly one of ${formatList(names.map(toFlag), "or")}.`);
}

/** The flags of every command that opens a model. */
export const sparkImportFlags = { "For a model that Spark saved": importOptions };

export const omitSparkImportFlags = (given: GivenFlags): Control => splitOptions(importOptions, given)[1];

/** The model in `folder`, with the names in `--items` if that was given. */
export async function openModel(folder: string, given: GivenFlags): Promise<Recommender> {
  const { items, ...columns } = parseFlags(itemOptions, given);
  const model = await loadRecommender(folder, { ...parseFlags(importOptions, given), ...pickControl(given) });
  return items ? model.withItems(items, { ...columns, ...pickControl(given) }) : model;
}

/** Reads a file of songs, and says how much of it the model knows. `whose` names the file in that notice. */
async function readSongs(
  model: Recommender,
  path: string,
  whose: string,
  options: HistoryReadOptions,
): Promise<History> {
  const songs = await model.readHistory(path, options);
  const { matched, unmatched } = model.matchHistory(songs);
  const needsNames = matched === 0 && songs.titles && model.songFields.length === 0;
  options.onNotice?.(
    `Matched ${formatCount(matched)} of ${whose} ${pluralize(songs.ids.size, "song")}.` +
      (unmatched.length > 0 ? ` No plays in the model: ${formatList(unmatched.map(quote), "and", 3)}.` : "") +
      (needsNames ? " To match by name, pass a table of titles and artists as --items." : ""),
  );
  return songs;
}

export const dislikeOptions = z.object({
  dislike: idsOption(
    "songs to leave out, and whose neighbours to push down, each by its id or its whole name",
  ),
  skip: idsOption("the same, but they push only a little"),
});

/** The query that `user`, `--history`, `--dislike` and `--skip` make. */
export async function readQueryFlags(
  model: Recommender,
  user: string | undefined,
  given: GivenFlags,
): Promise<Query> {
  const { history, dislike, skip } = parseFlags(dislikeOptions.extend({ history: historyOption }), given);
  const engine = getEngine(model);
  const [dislikes, skips] = [dislike, skip].map((songs) =>
    songs?.map((song) => engine.catalogue.idAt(engine.catalogue.require(song))),
  );
  if (history === undefined) return { user, dislikes, skips };
  const names = given.items ? { titleColumn: undefined, artistColumn: undefined } : {};
  const options = { ...parseFlags(historyReadOptions, given), ...names, ...pickControl(given) };
  return { user, dislikes, skips, history: await readSongs(model, history, "the history's", options) };
}

/** The songs in the files that `--exclude` and `--only` name. */
export async function readFilterFlags(
  model: Recommender,
  given: GivenFlags,
): Promise<Pick<ListOptions, "exclude" | "only">> {
  const filters: Pick<ListOptions, "exclude" | "only"> = {};
  for (const name of ["exclude", "only"] as const) {
    const [path, options] = [given[name], { valueColumn: "none", ...pickControl(given) }];
    if (typeof path === "string")
      filters[name] = await readSongs(model, path, `the ${toFlag(name)} file's`, options);
  }
  return filters;
}

export function streamRows<Row>(columns: (keyof Row & string)[], batches: AsyncIterable<Row[]>): Rows {
  async function* cells(): AsyncGenerator<Cell[][]> {
    for await (const batch of batches) yield* toRows(columns, batch).batches;
  }
  return { columns, batches: cells() };
}

export const addRanks = <Row>(rows: Row[], offset = 0): (Row & { rank: number })[] =>
  rows.map((row, at) => ({ ...row, rank: offset + at + 1 }));
