// What the commands that use a saved recommender have in common.
import { z } from "zod";
import type { Control } from "../../../core/control.js";
import { UsageError } from "../../../core/errors.js";
import { parseOptions, splitControl, splitOptions } from "../../../core/options.js";
import { countOf, flagOf, formatCount, listOf, quote } from "../../../core/text.js";
import { historyReadOptions, readHistory } from "../../../io/read-history.js";
import type { History } from "../../../io/tables.js";
import { itemOptions } from "../../../recs/data/sources.js";
import type { Recommender } from "../../../recs/serving/types.js";
import { importOptions } from "../../../spark/options.js";
import { loadRecommender } from "../../../workflows/load-model.js";
import { type Rows, rowsOf } from "../../print/output.js";
import type { Cell } from "../../print/table.js";

export const MODEL = "a folder that recs train, or Spark's ALSModel, saved";
export const PLAYS = "a table of user, song and perhaps a count or rating; - for standard input";

export const SAMPLE_PLAYS = "data/sample/tasteprofile/triplets.tsv";
export const SAMPLE_USER = "7b82e4157c70b48d67684b17232343661df440ae";
export const SAMPLE_SONG = "SONZVDC69979C86E19";

type Given = Control & Record<string, unknown>;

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
export function flagsIn<Schema extends z.ZodObject>(schema: Schema, given: Given): z.output<Schema> {
  return parseOptions(schema, splitOptions(schema, given)[0]);
}

export const controlIn = (given: Given): Control => splitControl(given)[0];

export function requireOneOf(names: string[], given: Given): void {
  if (names.filter((name) => given[name] !== undefined).length === 1) return;
  throw new UsageError(`Pass exactly one of ${listOf(names.map(flagOf), "or")}.`);
}

/** The flags of every command that opens a model. */
export const openingFlags = { "For a model that Spark saved": importOptions };

export const withoutOpeningFlags = (given: Given): Control => splitOptions(importOptions, given)[1];

/** The model in `folder`, with the names in `--items` if that was given. */
export async function openModel(folder: string, given: Given): Promise<Recommender> {
  const { items, ...columns } = flagsIn(itemOptions, given);
  const model = await loadRecommender(folder, { ...flagsIn(importOptions, given), ...controlIn(given) });
  return items ? model.withItems(items, { ...columns, ...controlIn(given) }) : model;
}

/** Reads `--history`, and says how much of it the model knows. */
export async function historyFor(model: Recommender, path: string, given: Given): Promise<History> {
  const names = given.items ? { titleColumn: undefined, artistColumn: undefined } : {};
  const history = await readHistory(path, {
    ...flagsIn(historyReadOptions, given),
    ...names,
    ...controlIn(given),
  });
  const { matched, unmatched } = model.matchHistory(history);
  const needsNames = matched === 0 && history.titles && model.songFields.length === 0;
  given.onNotice?.(
    `Matched ${formatCount(matched)} of the history's ${countOf(history.ids.size, "song")}.` +
      (unmatched.length > 0 ? ` Not in the model: ${listOf(unmatched.map(quote), "and", 3)}.` : "") +
      (needsNames ? " To match by name, pass a table of titles and artists as --items." : ""),
  );
  return history;
}

export function streamedRows<Row>(columns: (keyof Row & string)[], batches: AsyncIterable<Row[]>): Rows {
  async function* cells(): AsyncGenerator<Cell[][]> {
    for await (const batch of batches) yield* rowsOf(columns, batch).batches;
  }
  return { columns, batches: cells() };
}

export const ranked = <Row>(rows: Row[]): (Row & { rank: number })[] =>
  rows.map((row, at) => ({ ...row, rank: at + 1 }));
