import type { Control } from "../core/control.js";
import { OptionError } from "../core/errors.js";
import { parseOptions, splitControl } from "../core/options.js";
import { type Classifier, loadClassifier } from "../genre/classifier.js";
import { loadRecommender as loadOwnRecommender } from "../recs/recommender.js";
import type { Recommender } from "../recs/inference/types.js";
import { isSparkFolder } from "../spark/als/folder.js";
import { type ImportOptions, importOptions } from "../spark/options.js";
import { readManifest } from "../store/model-folder.js";

/** What a folder saved by Spark's ALSModel does not record. Earmark's own folders need none of these. */
export type LoadOptions = ImportOptions & Control;

/** Undefined if Spark did not save `folder`, which then takes no options. */
async function loadSparkModel(folder: string, options: LoadOptions): Promise<Recommender | undefined> {
  const [control, given] = splitControl(options);
  const settings = parseOptions(importOptions, given, "loading a model");
  if (isSparkFolder(folder))
    return (await import("../spark/als/import.js")).importSparkAls(folder, settings, control);
  const [stray] = Object.keys(settings);
  if (stray === undefined) return undefined;
  throw new OptionError(stray, "applies only to a model that Spark saved. Leave it out.");
}

/**
 * Opens a saved recommender: one of Earmark's, or one that Spark's `ALSModel` saved.
 *
 * @throws {@link InputError} if the folder is missing, damaged, of a newer format, or holds a classifier.
 * @example
 * const model = await loadRecommender("models/recs");
 */
export async function loadRecommender(folder: string, options: LoadOptions = {}): Promise<Recommender> {
  return (await loadSparkModel(folder, options)) ?? loadOwnRecommender(folder);
}

/**
 * Opens a saved classifier or recommender. Its `kind` says which it is.
 *
 * @throws {@link InputError} if the folder is missing, damaged or of a newer format.
 * @example
 * const model = await loadModel("models/recs");
 * if (model.kind === "recs") console.log(model.recommend({ user: "ann" }));
 */
export async function loadModel(
  folder: string,
  options: LoadOptions = {},
): Promise<Classifier | Recommender> {
  const imported = await loadSparkModel(folder, options);
  if (imported) return imported;
  return (await readManifest(folder)).kind === "genre" ? loadClassifier(folder) : loadOwnRecommender(folder);
}
