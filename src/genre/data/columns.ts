// Columns chosen by name.
import { InputError, OptionError } from "../../core/errors.js";
import { formatList, quote } from "../../core/text.js";
import type { Features } from "../../io/tables.js";

type Named = Pick<Features, "source" | "names" | "columns">;

const NAMES_SHOWN = 12;

/** The names that `patterns` stand for. One that ends in * stands for every name that starts so. */
function matchNames(
  option: string,
  patterns: string[],
  { names, source }: Named,
  others: string[],
): Set<string> {
  const matches = patterns.flatMap((pattern) => {
    const found = [...names, ...others].filter(
      (name) => name === pattern || (pattern.endsWith("*") && name.startsWith(pattern.slice(0, -1))),
    );
    if (found.length > 0) return found;
    throw new OptionError(
      option,
      `names ${quote(pattern)}, which is not a feature of ${source}. Its features are ${formatList(names, "and", NAMES_SHOWN)}.`,
    );
  });
  return new Set(matches);
}

/** The names of the features to train on, in the table's order. */
export function chooseColumns(
  features: Features,
  { columns, exclude = [], groupBy }: { columns?: string[]; exclude?: string[]; groupBy?: string },
): string[] {
  const wanted = columns ? matchNames("columns", columns, features, []) : new Set(features.names);
  const unwanted = matchNames("exclude", exclude, features, [...features.text.keys()]);
  const chosen = features.names.filter((name) => wanted.has(name) && !unwanted.has(name) && name !== groupBy);
  if (chosen.length > 0) return chosen;
  throw new InputError(`No numeric column of ${features.source} is left to learn from. Leave fewer out.`);
}

/** The table's columns in the order of `names`. Those that are `needed` must be there. */
export function matchColumns(features: Named, names: string[], needed = names): Float32Array[] {
  const byName = new Map(features.names.map((name, at) => [name, features.columns[at]]));
  const missing = needed.filter((name) => !byName.has(name));
  if (missing.length === 0) return names.map((name) => byName.get(name) ?? new Float32Array());
  throw new InputError(
    `${features.source} has no numeric column named ${formatList(missing.map(quote), "or", NAMES_SHOWN)}, which the ` +
      `model needs. Columns are matched by name: add or rename ${missing.length === 1 ? "it" : "them"}, ` +
      `or bring in another feature set with \`join\`.`,
  );
}
