import { playsReadOptions } from "../../../io/readers/plays.js";
import { tableEvaluationOptions } from "../../../recs/evaluate/on-table.js";
import type { CommandDefinition } from "../../command.js";
import { formatRecsEvaluation } from "../../../workflows/text/recs/training.js";
import { MODEL, sparkImportFlags, openModel, omitSparkImportFlags } from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<plays>": "plays or ratings of its users that it was not trained on" },
  options: { Evaluation: tableEvaluationOptions, Reading: playsReadOptions, ...sparkImportFlags },
  common: ["k", "metrics", "evalUsers", "userColumn", "itemColumn", "valueColumn"],
  examples: [
    "earmark sample data/other --only plays --seed 2   # other tastes, so expect scores near chance",
    "earmark recs evaluate models/recs data/other/tasteprofile/triplets.tsv -k 10,100",
  ],
  async run([folder, plays], options) {
    const result = await (await openModel(folder, options)).evaluate(plays, omitSparkImportFlags(options));
    return { json: result, text: () => formatRecsEvaluation(result) };
  },
};
