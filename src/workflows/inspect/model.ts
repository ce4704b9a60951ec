// What a saved model is, and what it has learnt.
import { z } from "zod";
import type { Control } from "../../core/control.js";
import { OptionError } from "../../core/errors.js";
import { parseOptions, splitOptions } from "../../core/options.js";
import type { Classifier, ModelData } from "../../genre/classifier.js";
import type { TrainingOverlap } from "../../genre/evaluate/new-rows.js";
import type { Explanation } from "../../genre/evaluate/score.js";
import type { HistorySummary } from "../../io/readers/history/fit.js";
import type { FactorExtremes, Recommender } from "../../recs/inference/types.js";
import { isSparkFolder } from "../../spark/als/folder.js";
import { importOptions } from "../../spark/options.js";
import { readManifest } from "../../store/model-folder.js";
import { loadModel } from "../load-model.js";

const fileOption = z.string().min(1).optional().meta({ value: "FILE" });
export const labelsOption = fileOption.describe("the genre of each track");
export const itemsOption = fileOption.describe("a table of titles and artists, such as unique_tracks.txt");

export const modelInspectOptions = z.object({
  k: z
    .int()
    .min(1)
    .max(100)
    .default(3)
    .meta({ short: "k" })
    .describe("songs to show at each end of a factor"),
  items: itemsOption,
  history: fileOption.describe("one person's songs, to count how many of them a recommender has"),
  features: fileOption.describe("labelled rows on which to measure a classifier's permutation importance"),
  labels: labelsOption,
});

interface SavedModelDetails {
  source: string;
  name: string;
  /** The release that saved it; absent if Spark did. */
  earmark?: string;
  options: Record<string, unknown>;
  /** What it was made from. `users` are those that a recommender was fitted on. */
  data?: ModelData & { users?: number };
  intervals?: Record<string, [number, number]>;
}

export interface ClassifierDetails
  extends
    SavedModelDetails,
    Explanation,
    Partial<TrainingOverlap>,
    Pick<Classifier, "metrics" | "classes" | "features" | "decision" | "warnings"> {
  kind: "genre";
}

export interface RecommenderDetails extends SavedModelDetails, Pick<Recommender, "metrics" | "explicit"> {
  kind: "recs";
  users: number;
  items: number;
  /** Empty for a model without latent factors. */
  factors: FactorExtremes[];
  /** How much of the `history` was read and matched. */
  history?: HistorySummary;
}

export async function inspectModel(
  source: string,
  options: object,
  control: Control,
): Promise<ClassifierDetails | RecommenderDetails> {
  const [opening, given] = splitOptions(importOptions, options);
  const { earmark, about } = isSparkFolder(source)
    ? { earmark: undefined, about: {} }
    : await readManifest(source);
  const { data, intervals } = about as Pick<SavedModelDetails, "data" | "intervals">;
  const model = await loadModel(source, { ...opening, ...control });
  const saved = { source, name: model.name, earmark, options: model.options, data, intervals };
  if (model.kind === "recs") {
    const { k, items, history } = parseOptions(
      modelInspectOptions.pick({ k: true, items: true, history: true }),
      given,
      "a recommender",
    );
    const named = items === undefined ? model : await model.withItems(items, control);
    const { metrics, explicit, userCount: users, itemCount } = model;
    return {
      kind: "recs",
      ...saved,
      metrics,
      explicit,
      users,
      items: itemCount,
      factors: named.factorEnds({ k }),
      ...(history && { history: (await named.readHistory(history, control)).summary }),
    };
  }
  const own = modelInspectOptions.pick({ features: true, labels: true });
  const { features: rows, labels } = parseOptions(own, given, "a classifier");
  if (labels !== undefined && rows === undefined)
    throw new OptionError("labels", "needs `features` beside it.");
  const measured =
    rows === undefined ? undefined : await model.evaluate(rows, { labels, explain: true, ...control });
  const { metrics, classes, features, decision } = model;
  const explanation = {
    warnings: [...model.warnings, ...(measured?.warnings ?? [])],
    trainingRows: measured?.trainingRows,
    withoutTrainingRows: measured?.withoutTrainingRows,
    importance: measured?.importance,
    confusions: measured?.confusions,
    coefficients: model.coefficients(),
    rules: model.rules(),
  };
  return { kind: "genre", ...saved, metrics, classes, features, decision, ...explanation };
}
