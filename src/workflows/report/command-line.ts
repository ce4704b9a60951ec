// A library call, spelt as the command that does the same.
import { z } from "zod";
import type { OptionSchema } from "../../core/options.js";
import { hidePassword } from "../../core/passwords.js";
import { toFlag } from "../../core/text.js";
import { genreModels } from "../../genre/models/table.js";
import { recsModels } from "../../recs/all-models.js";
import type { Provenance } from "../../report/contents.js";
import { clusterOutputOptions } from "../../spark/options.js";

export interface LibraryCall {
  /** Such as "recs train". */
  command: string;
  /** Its argument: a path, or a table in memory. */
  source: unknown;
  /** The saved model that it works on, which comes before that: a folder, or a model in memory. */
  model?: unknown;
  /** As given. */
  options: object;
  /** Its own sets of options, where one of them is on by default. */
  schemas?: readonly OptionSchema[];
}

const PLACEHOLDER = "TABLE";

/** Lists whose entries never hold a comma. Any other list repeats its flag, which every list allows. */
const JOINED = new Set([
  "model",
  "genreModel",
  "recsModel",
  "balance",
  "k",
  "metrics",
  "hidden",
  "among",
  "scaleTo",
]);

/** For a POSIX shell. */
const quoteForShell = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;

const isPlain = (value: unknown): value is string | number => ["string", "number"].includes(typeof value);

const sharedSchemas = [
  clusterOutputOptions,
  ...[...genreModels.local, ...recsModels].map(({ options }) => options),
];

const isOnByDefault = (name: string, schemas: readonly OptionSchema[]): boolean =>
  schemas.some(
    ({ shape }) => Object.hasOwn(shape, name) && z.safeParse(shape[name], undefined).data === true,
  );

/** Null stands for a table in memory. */
function optionToWords(name: string, value: unknown): (string | null)[] {
  const flag = toFlag(name);
  if (value === undefined || value === null) return [];
  if (value === true) return [flag];
  if (value === false) return [flag.replace("--", "--no-")];
  if (isPlain(value)) return String(value).startsWith("-") ? [`${flag}=${value}`] : [flag, String(value)];
  if (name === "grid") {
    const grid = Object.entries(value as Record<string, unknown[]>);
    return grid.flatMap(([option, values]) => [flag, `${toFlag(option).slice(2)}=${values.join(",")}`]);
  }
  if (!Array.isArray(value) || !value.every(isPlain)) return [flag, null];
  return JOINED.has(name) ? [flag, value.join(",")] : value.flatMap((entry) => optionToWords(name, entry));
}

/** A switch has a flag only for the side that is not its default. */
function optionsToWords(options: object, schemas: readonly OptionSchema[] = []): (string | null)[] {
  return Object.entries(options)
    .filter(
      ([name, value]) =>
        typeof value !== "boolean" || value !== isOnByDefault(name, [...schemas, ...sharedSchemas]),
    )
    .flatMap(([name, value]) => optionToWords(name, value));
}

const joinWords = (words: (string | null)[]): string =>
  words.map((word) => quoteForShell(hidePassword(word ?? PLACEHOLDER))).join(" ");

/** A model's options, as the flags that would set them. */
export const formatFlags = (options: object): string => joinWords(optionsToWords(options));

export function formatCommandLine({
  command,
  model,
  source,
  options,
  schemas,
}: LibraryCall): Pick<Provenance, "command" | "hasPlaceholders"> {
  const words = [
    ...(model === undefined ? [] : [typeof model === "string" ? model : "MODEL"]),
    ...(source === undefined ? [] : [typeof source === "string" ? source : null]),
    // A report is made to be passed on, and Spark's settings may hold the keys to a cluster's storage.
    ...optionsToWords({ ...options, sparkConf: undefined }, schemas),
  ];
  return { command: `earmark ${command} ${joinWords(words)}`.trim(), hasPlaceholders: words.includes(null) };
}
