// The options that several readers share.
import { z } from "zod";

/** Data to read: a path to a file, folder or zip, "-" for standard input, records, or a Danfo.js DataFrame. */
export type Source = string | URL | readonly object[] | DataFrame;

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
    .enum(["csv", "tsv", "arff", "json", "jsonl", "parquet"])
    .optional()
    .describe("format of the input (default: detected)"),
  encoding: z.string().min(1).optional().describe("text encoding, such as windows-1250 (default: detected)"),
  delimiter: z
    .string()
    .min(1)
    .max(16)
    .optional()
    .describe("what parts the fields: any text, tab or space (default: detected)")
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
      error: "must be a path, an array of records or a data frame",
    })
    .optional()
    .meta({ value: "FILE" })
    .describe(description);
