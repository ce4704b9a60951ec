// The genre models. Option types, tuning, saving, export, the command line and the conformance tests start here.
import { z } from "zod";
import { OptionError } from "../../core/errors.js";
import type { MergeOptions } from "../../core/options.js";
import { formatList, quote } from "../../core/text.js";
import { budgetOption } from "../../tuning/budget.js";
import { choiceOption } from "../../tuning/choice.js";
import type { Engine } from "../state.js";
import type { GenreModelKind } from "./kind.js";
import { logistic } from "./logistic/index.js";
import { mljsLogistic } from "./mljs/logistic.js";
import { mljsForest, mljsTree } from "./mljs/trees.js";
import { mlp } from "./mlp/index.js";
import { svm } from "./svm/index.js";
import { boosting, forest, tree } from "./trees/index.js";

/** A new model needs one entry here. `auto` tries them in this order, so the quickest comes first. */
export const localModels = [logistic, tree, forest, boosting, svm, mlp] as const;

export const genreModels: Record<Engine, readonly GenreModelKind[]> = {
  local: localModels,
  mljs: [mljsLogistic, mljsTree, mljsForest],
};

/** `auto` is no model of its own: it searches the others, and blends the best. */
export const autoOptions = z.object({ budget: budgetOption, choice: choiceOption });

type LocalModel = (typeof localModels)[number];

/** The name of a genre model. */
export type GenreModelName = LocalModel["name"] | "auto";

/** The options of every genre model. One that none of the chosen models takes is refused. */
export type GenreModelOptions = MergeOptions<z.input<LocalModel["options"] | typeof autoOptions>>;

export function findGenreModel(model: string, engine: Engine = "local"): GenreModelKind {
  const found = genreModels[engine].find(({ name }) => name === model);
  if (found) return found;
  const names = genreModels[engine].map(({ name }) => name);
  throw new OptionError(
    "model",
    `must be ${formatList(names, "or")} on the ${engine} engine, but is ${quote(model)}.`,
  );
}
