import { genreTuningOptions } from "../../../genre/tune.js";
import { tuneClassifier } from "../../../workflows/genre.js";
import type { CommandDefinition } from "../../command.js";
import { formatGenreTraining } from "../../../workflows/text/genre/training.js";
import { buildTrainingOutput } from "../../print/training.js";
import { FEATURES, LABELLED_SAMPLE } from "./shared.js";
import { DEFAULT_OUT, modelFlags, trainingFlags } from "./train.js";

export const command: CommandDefinition = {
  arguments: { "<features>": FEATURES },
  options: { Tuning: genreTuningOptions, ...trainingFlags },
  common: [
    "model",
    "grid",
    "folds",
    "metric",
    "labels",
    "target",
    "balance",
    "holdout",
    "out",
    "report",
    "tables",
    "seed",
  ],
  models: modelFlags,
  hasRows: true,
  examples: [
    `earmark genre tune ${LABELLED_SAMPLE} --grid reg=0.001,0.1 --grid elastic-net=0,0.5 --out models/tuned`,
  ],
  async run([features], options) {
    const { result } = await tuneClassifier(features, { out: DEFAULT_OUT, ...options });
    return buildTrainingOutput(result, formatGenreTraining);
  },
};
