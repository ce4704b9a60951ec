// Finding wrong genre labels.
import { z } from "zod";
import type { Control } from "../core/control.js";
import { parseOptions, splitControl } from "../core/options.js";
import type { ClassifierInput } from "../genre/data/arrays.js";
import { datasetOptions, loadData } from "../genre/data/load.js";
import { sourceOptions } from "../genre/data/sources.js";
import { localModels } from "../genre/models/table.js";
import { rankLabels, type ReviewedLabel } from "../genre/review.js";
import { reportSkipped } from "../io/readers/skipped.js";

const modelName = z.enum(localModels.map(({ name }) => name));

export const reviewOptions = z.object({
  k: z.int().min(1).optional().meta({ short: "k" }).describe("list only this many tracks (default: all)"),
  model: z
    .union([modelName, z.array(modelName).min(1)])
    .optional()
    .describe(
      "the models whose mean judges the labels (default: logistic and forest, with svm up to 5,000 rows)",
    ),
  ...datasetOptions.pick({
    target: true,
    columns: true,
    exclude: true,
    groupBy: true,
    groups: true,
    seed: true,
  }).shape,
  minClassSize: z.int().min(2).default(2).describe("leave out genres with fewer rows than this"),
});

const allOptions = z.object({ ...sourceOptions.shape, ...reviewOptions.shape });

/** The options of {@link reviewLabels}. */
export type ReviewOptions = z.input<typeof allOptions> & Control;

/**
 * Ranks labelled tracks by how much their labels are in doubt. Each is judged by models that were trained without
 * it, and for audio without its artist. Nothing is changed or saved.
 *
 * @param features - As for {@link trainClassifier}: a table with genres, or a folder of music.
 * @returns A row for each track, the most doubtful first. `onNotice` hears of the rows that were left out.
 * @throws {@link InputError} if the data cannot be read, or has fewer than two genres.
 * @example
 * const doubtful = await reviewLabels("features.csv", { k: 5 });
 * for (const { id, label, suggested } of doubtful) console.log(id, label, suggested);
 */
export async function reviewLabels(
  features: ClassifierInput,
  options: ReviewOptions = {},
): Promise<ReviewedLabel[]> {
  const [control, given] = splitControl(options);
  const { model, k, ...settings } = parseOptions(allOptions, given);
  const { data, train, table } = await loadData(
    features,
    { ...settings, multiLabel: false, holdout: 0 },
    control,
  );
  reportSkipped(data, control);
  return rankLabels(train, table, { models: model && [model].flat(), k, seed: settings.seed }, control);
}
