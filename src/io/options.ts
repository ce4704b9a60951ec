// The options that several readers share.
import { z } from "zod";

/**
 * Data to read: the path of a file, folder or archive, "-" for standard input, `postgres://USER@HOST/DATABASE/TABLE`,
 * an array or async iterable of records, an object of columns, an Arrow table or a Danfo.js DataFrame.
 */
export type Source =
  string | URL | readonly object[] | AsyncIterable<object> | ColumnTable | ArrowTable | DataFrame;

/** An array or a typed array for each column, all of one length: `{ user: ["ann"], item: ["SOS"] }`. */
export type ColumnTable = Readonly<Record<string, ArrayLike<unknown> & object>>;

/** The part of an Arrow table, from apache-arrow or Flechette, that Earmark reads. */
export interface ArrowTable {
  schema: { fields: readonly { name: string }[] };
  getChildAt(index: number): ArrowVector | null;
}

/** One column of an {@link ArrowTable}. */
export interface ArrowVector extends Iterable<unknown> {
  type: unknown;
  nullCount: number;
  toArray(): ArrayLike<unknown>;
}

/** The part of a Danfo.js DataFrame that Earmark reads. */
export interface DataFrame {
  columns: readonly string[];
  values: readonly unknown[];
  index?: readonly (string | number)[];
}

/** A column, by its name or its number from 1. */
export const columnOption = (
  description: string,
): z.ZodOptional<z.ZodUnion<readonly [z.ZodString, z.ZodInt]>> =>
  z
    .union([z.string().min(1), z.int().min(1)])
    .optional()
    .describe(description)
    .meta({ value: "COLUMN" });

export const mergeNamesOption = z
  .boolean()
  .default(false)
  .describe("merge artist, song and genre names that differ only in case, spacing or Unicode form");

/** How a file is written. Each is detected when it is not given. */
export const tableReadOptions = z.object({
  inputFormat: z
    .enum(["csv", "tsv", "arff", "json", "jsonl", "parquet", "lists"])
    .optional()
    .describe("format of the input; lists has a user and then their songs on each line (default: detected)"),
  encoding: z.string().min(1).optional().describe("text encoding, such as windows-1250 (default: detected)"),
  delimiter: z
    .string()
    .min(1)
    .max(16)
    .optional()
    .describe("field separator: any text, tab or space (default: detected)")
    .meta({ value: "TEXT" }),
  header: z.enum(["yes", "no"]).optional().describe("whether a row names the columns (default: detected)"),
  decimal: z.enum(["point", "comma"]).optional().describe("decimal mark (default: detected)"),
  strict: z.boolean().default(false).describe("stop at the first malformed row"),
});

export type TableSettings = z.output<typeof tableReadOptions>;
export type ColumnChoice = string | number | undefined;

export const dateOrderOption = z
  .enum(["dmy", "mdy"])
  .optional()
  .describe("whether the day or the month comes first in 01/02/2024 (default: detected)");

/** A path on the command line; in the library also records, a data frame or a table that has been read. */
export const sourceOption = <Source>(description: string): z.ZodOptional<z.ZodType<Source, Source>> =>
  z
    .custom<Source>((source) => Boolean(source) && ["string", "object"].includes(typeof source), {
      error: "must be a path, an array of records or a data frame, or an object of columns",
    })
    .optional()
    .meta({ value: "FILE" })
    .describe(description);
