import { playsReadOptions } from "../../../io/readers/plays.js";
import { compareTrainedRecommenders, comparisonOptions } from "../../../workflows/recs-compare.js";
import { formatRecsComparison } from "../../../workflows/text/recs/scores.js";
import type { CommandDefinition } from "../../command.js";
import { SAMPLE_PLAYS } from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<a>": "the folder of one recommender", "<b>": "that of another; the difference is B less A" },
  options: { Comparison: comparisonOptions, Reading: playsReadOptions },
  common: ["test", "metric", "evalUsers"],
  examples: [
    `earmark recs train ${SAMPLE_PLAYS} --model popular --out models/popular`,
    "earmark sample data/later --only plays --seed 2   # other tastes, so expect scores near chance",
    "earmark recs compare models/popular models/recs --test data/later/tasteprofile/triplets.tsv",
  ],
  async run([a, b], options) {
    const result = await compareTrainedRecommenders(a, b, { ...options, test: options.test as string });
    return { json: result, text: () => formatRecsComparison(result) };
  },
};
