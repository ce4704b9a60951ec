import { type Classifier, loadClassifier } from "../genre/classifier.js";
import { loadRecommender } from "../recs/recommender.js";
import type { Recommender } from "../recs/serving/types.js";
import { readManifest } from "../store/model-folder.js";

/** Opens a model folder of either module. Its `kind` says which it is. */
export async function loadModel(folder: string): Promise<Classifier | Recommender> {
  const { kind } = await readManifest(folder);
  return kind === "genre" ? loadClassifier(folder) : loadRecommender(folder);
}
