// Every kind of recommender. Training, tuning, saving and the command line all start from this table.
import type { z } from "zod";
import { OptionError } from "../../core/errors.js";
import { formatList, quote } from "../../core/text.js";
import { auto } from "../auto/index.js";
import type { RecsModelKind } from "./kind.js";
import { baseModels } from "./single.js";

const kinds = [...baseModels, auto] as const;

export const recsModels: readonly RecsModelKind[] = kinds;

type AllOf<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

/** The options of every kind of recommender. Each kind takes only its own. */
export type RecsModelOptions = AllOf<z.input<(typeof kinds)[number]["options"]>>;

export function findRecsModel(name: string): RecsModelKind {
  const kind = recsModels.find((each) => each.name === name);
  if (kind) return kind;
  const names = recsModels.map((each) => each.name);
  throw new OptionError("model", `must be ${formatList(names, "or")}, but is ${quote(name)}.`);
}
