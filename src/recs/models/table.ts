// The table of recommenders. Training, tuning, `auto`, saving, export and the command line all start from it.
import { UsageError } from "../../core/errors.js";
import { formatList, quote } from "../../core/text.js";
import { als } from "./als/index.js";
import { ease } from "./ease/index.js";
import type { RecsModelKind } from "./kind.js";
import { itemKnn } from "./neighbours/item-knn.js";
import { userKnn } from "./neighbours/user-knn.js";
import { next } from "./next/index.js";
import { popular } from "./popular.js";

/** Every model but `auto`, which chooses among these. Add a new one here. */
export const baseModels = [als, ease, itemKnn, userKnn, next, popular] as const satisfies RecsModelKind[];

export function findBaseModel(name: string): RecsModelKind {
  const kind = baseModels.find((each) => each.name === name);
  if (kind) return kind;
  const names = baseModels.map((each) => each.name);
  throw new UsageError(`The model must be ${formatList(names, "or")}, but is ${quote(name)}.`);
}
