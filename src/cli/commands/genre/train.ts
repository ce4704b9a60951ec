import { autoOptions } from "../../../genre/auto/choice.js";
import { datasetOptions } from "../../../genre/data/load.js";
import { joinOptions, labelOptions } from "../../../genre/data/sources.js";
import { evaluationOptions } from "../../../genre/evaluate.js";
import { genreModels } from "../../../genre/models/table.js";
import { planOptions } from "../../../genre/plan.js";
import { thresholdOptions } from "../../../genre/threshold.js";
import { featuresReadOptions } from "../../../io/read-features.js";
import { clusterOptions } from "../../../spark/options.js";
import { outOption } from "../../../workflows/destinations.js";
import { compareClassifiers } from "../../../workflows/genre.js";
import { reportOption } from "../../../workflows/report/index.js";
import type { CommandDefinition } from "../../command.js";
import { genreTrainingText } from "../../print/genre/training.js";
import { withReportPath } from "../../print/report.js";
import { FEATURES, LABELLED_SAMPLE } from "./shared.js";

export const DEFAULT_OUT = "models/genre";

export const trainingFlags = {
  Training: planOptions.extend({
    out: outOption.default(DEFAULT_OUT),
    report: reportOption,
    ...evaluationOptions.pick({ explain: true, importanceRows: true }).shape,
  }),
  Data: labelOptions.extend(joinOptions.shape).extend(datasetOptions.shape),
  "Threshold, for two classes": thresholdOptions,
  Reading: featuresReadOptions,
};

export const modelFlags = [
  ...genreModels.local,
  ...genreModels.mljs.map(({ name, options }) => ({ name: `mljs ${name}`, options })),
];

export const command: CommandDefinition = {
  arguments: { "<features>": FEATURES },
  options: { ...trainingFlags, Spark: clusterOptions },
  models: [...modelFlags, { name: "auto", options: autoOptions }],
  examples: [
    `earmark genre train ${LABELLED_SAMPLE} --model forest`,
    `earmark genre train ${LABELLED_SAMPLE} --target Rap --balance down,up,hybrid,weight,none --out models/rap`,
  ],
  async run([features], options) {
    const { result } = await compareClassifiers(features, { out: DEFAULT_OUT, ...options });
    return { json: result, text: () => withReportPath(genreTrainingText(result), result) };
  },
};
