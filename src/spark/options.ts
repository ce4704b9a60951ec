// The options of the Spark engine. Every training call loads this file; the rest loads only for Spark.
import { resolve } from "node:path";
import { z } from "zod";
import { OptionError } from "../core/errors.js";
import { type OptionSchema, splitOptions } from "../core/options.js";
import { isPostgresAddress } from "../io/postgres/connection.js";

const path = z.string().min(1).optional();

export const clusterOptions = z.object({
  engine: z.enum(["local", "spark"]).default("local").describe("train on this machine, or with Spark MLlib"),
  master: path
    .meta({ value: "URL" })
    .describe(
      "Spark's master, such as spark://host:7077, yarn or local[4] (default: as Spark is configured)",
    ),
  sparkConf: z
    .array(z.string().regex(/^[\w.-]+=/, { error: "must be NAME=VALUE" }))
    .default([])
    .meta({ value: "NAME=VALUE", repeated: true })
    .describe("a setting for Spark, such as spark.executor.memory=8g"),
  sparkSubmit: path
    .meta({ value: "FILE" })
    .describe("the spark-submit program (default: the one in SPARK_HOME, or on the PATH)"),
  sparkLog: path
    .meta({ value: "FILE" })
    .describe("keep Spark's log here (default: kept only after a failure)"),
  staging: path
    .meta({ value: "DIR" })
    .describe(
      "a folder that all of the cluster can write (default: home on its file system, or a temporary one)",
    ),
});

export const clusterOutputOptions = z.object({
  history: z
    .boolean()
    .default(true)
    .describe('keep the listening history in the model; only `engine: "spark"` can leave it out'),
  recommendAll: path
    .meta({ value: "DIR" })
    .describe("a new folder in which Spark's cluster writes every user's recommendations as Parquet"),
  recommendLength: z.int().min(1).max(100_000).default(10).describe("songs for each user in `recommendAll`"),
});

/** What a Spark ALS folder does not record. */
export const importOptions = z.object({
  trainedOn: path
    .meta({ value: "FILE" })
    .describe("the plays that a Spark model was trained on, to keep heard songs out of its lists"),
  explicit: z.boolean().optional().describe("it learnt ratings, not play counts"),
  reg: z
    .number()
    .min(0)
    .max(1e9)
    .optional()
    .describe("its regParam, for folding in new users (default: 0.1)"),
  alpha: z.number().positive().max(1e9).optional().describe("its alpha, for the same (default: 1)"),
  nonnegative: z.boolean().optional().describe("its factors were kept at or above 0"),
});

export type ClusterSettings = z.output<typeof clusterOptions>;
export type ClusterOptions = z.input<typeof clusterOptions>;
export type ClusterOutputOptions = z.input<typeof clusterOutputOptions>;
export type ImportOptions = z.input<typeof importOptions>;

const sparkOnly = clusterOptions.extend(clusterOutputOptions.shape).omit({ engine: true });

/** Whether a call asks for Spark. If not, it may have none of Spark's options. */
export function usesSpark(options: { engine?: unknown }, otherEngines = ["local"]): boolean {
  const { engine = "local" } = options;
  if (engine === "spark") return true;
  if (typeof engine !== "string" || !otherEngines.includes(engine)) {
    throw new OptionError(
      "engine",
      `must be ${otherEngines.join(", ")} or spark, but is ${JSON.stringify(engine)}.`,
    );
  }
  const [stray] = Object.keys(splitOptions(sparkOnly, options)[0]);
  if (stray !== undefined)
    throw new OptionError(stray, 'applies only with `engine: "spark"`. Add that, or leave it out.');
  return false;
}

export function unsupportedOption(option: string, what = "cannot be honoured"): OptionError {
  return new OptionError(option, `${what} on Spark. Leave it out, or use \`engine: "local"\`.`);
}

/**
 * `given` without the options that only the local engine has, which must be at their defaults.
 * What Spark honours is listed, so an option added to the local engine is refused until Spark learns it.
 */
export function parseSupportedOptions(
  given: object,
  honoured: OptionSchema[],
  local: OptionSchema[],
): Record<string, unknown> {
  const declaredIn = (schemas: OptionSchema[], name: string): z.core.$ZodType | undefined =>
    schemas.find(({ shape }) => Object.hasOwn(shape, name))?.shape[name];
  const kept = Object.entries(given).filter(([name, value]) => {
    const localOnly = !declaredIn(honoured, name) && declaredIn(local, name);
    if (!localOnly || value === undefined) return true;
    if (JSON.stringify(value) === JSON.stringify(z.safeParse(localOnly, undefined).data)) return false;
    throw unsupportedOption(name);
  });
  return Object.fromEntries(kept);
}

/** Whether `path` names a file system, as hdfs://… and file://… do. */
export const isAddress = (path: string): boolean => /^[a-z]\w+:\//i.test(path);

/** For a file that was found from this machine. Spark would look for a bare path on the cluster's file system. */
export const toFileUrl = (path: string): string => (isAddress(path) ? path : `file://${resolve(path)}`);

/** The cluster reads its own input, so data in this process is of no use to it. */
export function requireAddress(source: unknown, option?: string): string {
  if (isPostgresAddress(source))
    throw new OptionError(
      "engine",
      "cannot be spark for a table in PostgreSQL. Train locally, or save it as a file.",
    );
  if (source instanceof URL) return decodeURI(source.href);
  if (typeof source === "string" && source !== "" && source !== "-") return source;
  throw new OptionError(
    "engine",
    `cannot be spark when ${option ?? "the data"} is not a path: the cluster reads its input itself. ` +
      `Save it as a file that the cluster can reach.`,
  );
}
