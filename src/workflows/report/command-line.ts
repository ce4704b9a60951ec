// A library call, spelt as the command that does the same.
import { z } from "zod";
import { flagOf, type OptionSchema } from "../../core/options.js";
import { genreModels } from "../../genre/models/table.js";
import { recsModels } from "../../recs/models/table.js";
import type { Provenance } from "../../report/contents.js";
import { clusterOutputOptions } from "../../spark/options.js";

export interface Call {
  /** Such as "recs train". */
  command: string;
  /** Its argument: a path, or a table in memory. */
  source: unknown;
  /** As given. */
  options: object;
  /** Its own sets of options, where one of them is on by default. */
  schemas?: readonly OptionSchema[];
}

const PLACEHOLDER = "TABLE";

/** Lists whose entries never hold a comma. Any other list repeats its flag, which every list allows. */
const JOINED = new Set(["model", "genreModel", "recsModel", "balance", "k", "metrics"]);

/** For a POSIX shell. */
const quoted = (word: string): string =>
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
function wordsOf(name: string, value: unknown): (string | null)[] {
  const flag = flagOf(name);
  if (value === undefined) return [];
  if (value === true) return [flag];
  if (value === false) return [flag.replace("--", "--no-")];
  if (isPlain(value)) return String(value).startsWith("-") ? [`${flag}=${value}`] : [flag, String(value)];
  if (name === "choice") return [flag, JSON.stringify(value)];
  if (name === "grid") {
    const grid = Object.entries(value as Record<string, unknown[]>);
    return grid.flatMap(([option, values]) => [flag, `${flagOf(option).slice(2)}=${values.join(",")}`]);
  }
  if (!Array.isArray(value) || !value.every(isPlain)) return [flag, null];
  return JOINED.has(name) ? [flag, value.join(",")] : value.flatMap((entry) => wordsOf(name, entry));
}

export function commandLineOf({
  command,
  source,
  options,
  schemas = [],
}: Call): Pick<Provenance, "command" | "hasPlaceholders"> {
  // A switch that is off by default has no flag to turn it off.
  const flagged = Object.entries(options).filter(
    ([name, value]) => value !== false || isOnByDefault(name, [...schemas, ...sharedSchemas]),
  );
  const words = [
    ...(source === undefined ? [] : [typeof source === "string" ? source : null]),
    ...flagged.flatMap(([name, value]) => wordsOf(name, value)),
  ];
  return {
    command: ["earmark", command, ...words.map((word) => quoted(word ?? PLACEHOLDER))].join(" "),
    hasPlaceholders: words.includes(null),
  };
}
