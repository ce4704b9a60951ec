import { als } from "./als/index.js";
import { ease } from "./ease/index.js";
import type { RecsModelKind } from "./kind.js";
import { itemKnn } from "./neighbours/item-knn.js";
import { userKnn } from "./neighbours/user-knn.js";
import { popular } from "./popular.js";

/** The kinds that stand alone. `auto` chooses among them. */
export const baseModels = [als, ease, itemKnn, userKnn, popular] as const satisfies RecsModelKind[];
