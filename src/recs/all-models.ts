// Every model that can be trained: those of models/table.ts, and `auto`, which evaluates them.
import type { z } from "zod";
import { OptionError } from "../core/errors.js";
import type { MergeOptions } from "../core/options.js";
import { formatList, quote } from "../core/text.js";
import { auto } from "./auto/index.js";
import type { RecsModelKind } from "./models/kind.js";
import { baseModels } from "./models/table.js";

const kinds = [...baseModels, auto] as const;

/** The name of a recommender, such as `"als"` or `"auto"`. */
export type RecsModelName = (typeof kinds)[number]["name"];

/** The options of every recommender. Each takes only its own. */
export type RecsModelOptions = MergeOptions<z.input<(typeof kinds)[number]["options"]>>;

export const recsModels: readonly (RecsModelKind & { name: RecsModelName })[] = kinds;

/** Whether the model of this name scores by factors, among which unplayed songs can be placed. */
export const hasFactors = (name: string): boolean =>
  recsModels.some((kind) => kind.name === name && "withItemFactors" in kind);

export function findRecsModel(name: string): RecsModelKind {
  const kind = recsModels.find((each) => each.name === name);
  if (kind) return kind;
  const names = recsModels.map((each) => each.name);
  throw new OptionError("model", `must be ${formatList(names, "or")}, but is ${quote(name)}.`);
}
