// The mljs engine: its packages train, and their models become Earmark's own states.
import type { GenreModelKind } from "../kind.js";
import { mljsLogistic } from "./logistic.js";
import { mljsForest, mljsTree } from "./trees.js";

export const mljsKinds: GenreModelKind[] = [mljsLogistic, mljsTree, mljsForest];
