import { recsModels } from "../../../recs/all-models.js";
import { recsTuningOptions } from "../../../recs/tune.js";
import { tuneRecommender } from "../../../workflows/recs.js";
import type { CommandDefinition } from "../../command.js";
import { formatRecsTraining } from "../../../workflows/text/recs/training.js";
import { buildTrainingOutput } from "../../print/training.js";
import { chooseMetrics } from "./metrics.js";
import { PLAYS, SAMPLE_PLAYS } from "./shared.js";
import { DEFAULT_OUT, trainingFlags } from "./train.js";

export const command: CommandDefinition = {
  arguments: { "<plays>": PLAYS },
  options: { Tuning: recsTuningOptions, ...trainingFlags },
  common: [
    "model",
    "grid",
    "folds",
    "metric",
    "items",
    "explicit",
    "minSongs",
    "minListeners",
    "out",
    "report",
    "tables",
    "seed",
  ],
  models: recsModels.filter(({ name }) => name !== "auto"),
  hasRows: true,
  examples: [
    `earmark recs tune ${SAMPLE_PLAYS} --grid factors=16,32 --grid reg=0.003,0.03 --folds 3 --out models/tuned`,
  ],
  async run([plays], { allMetrics, ...options }) {
    const { result } = await tuneRecommender(plays, { out: DEFAULT_OUT, ...options });
    return buildTrainingOutput(result, () => formatRecsTraining(result, chooseMetrics(allMetrics, options)));
  },
};
