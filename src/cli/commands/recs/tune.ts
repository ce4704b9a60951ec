import { recsModels } from "../../../recs/models/table.js";
import { recsTuningOptions } from "../../../recs/tune.js";
import { tuneRecommender } from "../../../workflows/recs.js";
import type { CommandDefinition } from "../../command.js";
import { recsTrainingText } from "../../print/recs/training.js";
import { recsTuningText } from "../../print/recs/tuning.js";
import { withReportPath } from "../../print/report.js";
import { PLAYS, SAMPLE_PLAYS } from "./shared.js";
import { DEFAULT_OUT, trainingFlags } from "./train.js";

export const command: CommandDefinition = {
  arguments: { "<plays>": PLAYS },
  options: { Tuning: recsTuningOptions, ...trainingFlags },
  models: recsModels.filter(({ name }) => name !== "auto"),
  examples: [
    `earmark recs tune ${SAMPLE_PLAYS} --grid factors=16,32 --grid reg=0.003,0.03 --folds 3 --out models/tuned`,
  ],
  async run([plays], options) {
    const { result } = await tuneRecommender(plays, { out: DEFAULT_OUT, ...options });
    return {
      json: result,
      text: () => withReportPath(recsTrainingText(result, recsTuningText(result.tuning)), result),
    };
  },
};
