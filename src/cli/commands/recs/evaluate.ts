import { playsReadOptions } from "../../../io/read-plays.js";
import { tableEvaluationOptions } from "../../../recs/evaluate/on-table.js";
import { loadRecommender } from "../../../recs/recommender.js";
import type { CommandDefinition } from "../../command.js";
import { recsEvaluationText } from "../../print/recs/training.js";
import { MODEL } from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<plays>": "plays or ratings of its users that it was not trained on" },
  options: { Evaluation: tableEvaluationOptions, Reading: playsReadOptions },
  examples: [
    "earmark sample data/later --only plays --seed 2",
    "earmark recs evaluate models/recs data/later/tasteprofile/triplets.tsv -k 10,100",
  ],
  async run([folder, plays], options) {
    const result = await (await loadRecommender(folder)).evaluate(plays, options);
    return { json: result, text: () => recsEvaluationText(result) };
  },
};
