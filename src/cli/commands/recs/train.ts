import { z } from "zod";
import { contentOptions } from "../../../recs/content/options.js";
import { seedOption } from "../../../core/options.js";
import { unplayedOptions } from "../../../recs/unplayed/options.js";
import { tableReadOptions } from "../../../io/options.js";
import { playsReadOptions } from "../../../io/readers/plays.js";
import { cleaningOptions, holdOutOptions, playOptions, valueOptions } from "../../../recs/data/options.js";
import { testOption } from "../../../recs/data/prepare.js";
import { itemOptions } from "../../../recs/data/sources.js";
import { customModelOption } from "../../../recs/evaluate/custom.js";
import { evaluationOptions } from "../../../recs/evaluate/metric-keys.js";
import { recsModels } from "../../../recs/all-models.js";
import { modelOption } from "../../../recs/model-config.js";
import { clusterOptions, clusterOutputOptions } from "../../../spark/options.js";
import { outOption } from "../../../workflows/destinations.js";
import { compareRecommenders, unlessWorseOption } from "../../../workflows/recs.js";
import { outputOptions } from "../../../workflows/report/index.js";
import { genreFillOptions } from "../../../workflows/predicted-genres.js";
import type { CommandDefinition } from "../../command.js";
import { formatRecsTraining } from "../../../workflows/text/recs/training.js";
import { buildTrainingOutput } from "../../print/training.js";
import { allMetricsOption, chooseMetrics } from "./metrics.js";
import { PLAYS, SAMPLE_PLAYS } from "./shared.js";

export const DEFAULT_OUT = "models/recs";

export const trainingFlags = {
  Training: z.object({
    model: modelOption,
    ...valueOptions.shape,
    items: itemOptions.shape.items,
    ...contentOptions.shape,
    seed: seedOption,
  }),
  "What to save": z.object({
    out: outOption.default(DEFAULT_OUT),
    unlessWorse: unlessWorseOption,
    ...outputOptions.shape,
  }),
  "Unplayed songs": unplayedOptions.extend(genreFillOptions.shape),
  Cleaning: cleaningOptions,
  "Weights and sessions": playOptions,
  Evaluation: z.object({
    test: testOption,
    ...holdOutOptions.shape,
    ...evaluationOptions.shape,
    allMetrics: allMetricsOption,
    customModel: customModelOption,
  }),
  "File format": tableReadOptions,
  "Columns and rows": playsReadOptions.extend(
    itemOptions.pick({ itemIdColumn: true, genreColumn: true }).shape,
  ),
};

export const command: CommandDefinition = {
  arguments: { "<plays>": PLAYS },
  options: { ...trainingFlags, Spark: clusterOptions.extend(clusterOutputOptions.shape) },
  common: [
    "model",
    "items",
    "explicit",
    "features",
    "factors",
    "minSongs",
    "minListeners",
    "holdout",
    "split",
    "out",
    "unlessWorse",
    "allMetrics",
    "report",
    "tables",
  ],
  models: recsModels,
  examples: [
    `earmark recs train ${SAMPLE_PLAYS} --items data/sample/unique_tracks.txt`,
    `earmark recs train ${SAMPLE_PLAYS} --model als,item-knn --min-songs 20 --min-listeners 5 --out models/compared`,
  ],
  async run([plays], { allMetrics, ...options }) {
    const { result } = await compareRecommenders(plays, { out: DEFAULT_OUT, ...options });
    return buildTrainingOutput(result, () => formatRecsTraining(result, chooseMetrics(allMetrics, options)));
  },
};
