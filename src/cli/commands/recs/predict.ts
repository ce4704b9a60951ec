import { playsReadOptions } from "../../../io/read-plays.js";
import { loadRecommender } from "../../../recs/recommender.js";
import type { CommandDefinition } from "../../command.js";
import { MODEL, SAMPLE_PLAYS, streamedRows } from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<pairs>": "a table of user and song; - for standard input" },
  options: { Reading: playsReadOptions.omit({ valueColumn: true, timeColumn: true, dateOrder: true }) },
  hasRows: true,
  examples: [`earmark recs predict models/recs ${SAMPLE_PLAYS} --format csv`],
  async run([folder, pairs], options) {
    const model = await loadRecommender(folder);
    return streamedRows(["user", "item", "score"], model.predictInBatches(pairs, options));
  },
};
