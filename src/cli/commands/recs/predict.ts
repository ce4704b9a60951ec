import { playsReadOptions } from "../../../io/read-plays.js";
import type { CommandDefinition } from "../../command.js";
import { MODEL, openingFlags, openModel, withoutOpeningFlags, SAMPLE_PLAYS, streamedRows } from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<pairs>": "a table of user and song; - for standard input" },
  options: {
    Reading: playsReadOptions.omit({ valueColumn: true, timeColumn: true, dateOrder: true }),
    ...openingFlags,
  },
  hasRows: true,
  examples: [`earmark recs predict models/recs ${SAMPLE_PLAYS} --format csv`],
  async run([folder, pairs], options) {
    const model = await openModel(folder, options);
    return streamedRows(
      ["user", "item", "score"],
      model.predictInBatches(pairs, withoutOpeningFlags(options)),
    );
  },
};
