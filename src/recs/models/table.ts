// Every kind of recommender. Training, tuning, saving and the command line all start from this table.
import { OptionError } from "../../core/options.js";
import { listOf, quote } from "../../core/text.js";
import { als } from "./als/index.js";
import { ease } from "./ease/index.js";
import type { RecsModelKind } from "./kind.js";
import { itemKnn } from "./neighbours/item-knn.js";
import { userKnn } from "./neighbours/user-knn.js";
import { popular } from "./popular.js";

export { defaultGrid } from "./grids.js";

export const recsModels: readonly RecsModelKind[] = [als, ease, itemKnn, userKnn, popular];

export function recsModelNamed(name: string): RecsModelKind {
  const kind = recsModels.find((each) => each.name === name);
  if (kind) return kind;
  const names = recsModels.map((each) => each.name);
  throw new OptionError("model", `must be ${listOf(names, "or")}, but is ${quote(name)}.`);
}
