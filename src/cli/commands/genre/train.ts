import { z } from "zod";
import { datasetOptions } from "../../../genre/data/load.js";
import { joinOptions, labelOptions } from "../../../genre/data/sources.js";
import { evaluationOptions } from "../../../genre/evaluate/score.js";
import { autoOptions, genreModels } from "../../../genre/models/table.js";
import { classifierConfigOptions } from "../../../genre/config.js";
import { thresholdOptions } from "../../../genre/threshold.js";
import { clusterOptions } from "../../../spark/options.js";
import { outOption } from "../../../workflows/destinations.js";
import { compareClassifiers } from "../../../workflows/genre.js";
import { outputOptions } from "../../../workflows/report/index.js";
import type { CommandDefinition } from "../../command.js";
import { formatGenreTraining } from "../../../workflows/text/genre/training.js";
import { buildTrainingOutput } from "../../print/training.js";
import { audioFlags, FEATURES, LABELLED_SAMPLE, readingFlags } from "./shared.js";

export const DEFAULT_OUT = "models/genre";

export const trainingFlags = {
  Training: classifierConfigOptions.extend({
    out: outOption.default(DEFAULT_OUT),
    ...outputOptions.shape,
    ...evaluationOptions.pick({ explain: true, importanceRows: true }).shape,
  }),
  Data: z.object({
    labels: labelOptions.shape.labels.describe(
      "each track's genre, for the tracks of --test too (default: the features' own label column)",
    ),
    genreMap: labelOptions.shape.genreMap,
    ...joinOptions.shape,
    ...datasetOptions.shape,
    test: datasetOptions.shape.test.describe(
      "evaluate on this table or folder of audio instead of a hold-out; it is read, labelled and joined as the features are",
    ),
  }),
  "Threshold, for two classes": thresholdOptions,
  ...readingFlags,
  ...audioFlags,
};

export const modelFlags = [
  ...genreModels.local,
  ...genreModels.mljs.map(({ name, options }) => ({ name: `mljs ${name}`, options })),
];

export const command: CommandDefinition = {
  arguments: { "<features>": FEATURES },
  options: { ...trainingFlags, Spark: clusterOptions },
  common: [
    "model",
    "labels",
    "extractor",
    "target",
    "multiLabel",
    "balance",
    "holdout",
    "test",
    "groupBy",
    "explain",
    "out",
    "report",
    "tables",
    "seed",
  ],
  models: [...modelFlags, { name: "auto", options: autoOptions }],
  examples: [
    `earmark genre train ${LABELLED_SAMPLE} --model forest`,
    `earmark genre train ${LABELLED_SAMPLE} --target Rap --balance down,up,hybrid,weight,none --out models/rap`,
  ],
  async run([features], options) {
    const { result } = await compareClassifiers(features, { out: DEFAULT_OUT, ...options });
    return buildTrainingOutput(result, formatGenreTraining);
  },
};
