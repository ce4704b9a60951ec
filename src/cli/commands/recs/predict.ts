import { playsReadOptions } from "../../../io/readers/plays.js";
import type { CommandDefinition } from "../../command.js";
import {
  MODEL,
  sparkImportFlags,
  openModel,
  omitSparkImportFlags,
  SAMPLE_PLAYS,
  streamRows,
} from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<pairs>": "a table of user and song; - for standard input" },
  options: {
    Reading: playsReadOptions.omit({ valueColumn: true, timeColumn: true, dateOrder: true }),
    ...sparkImportFlags,
  },
  common: ["userColumn", "itemColumn"],
  hasRows: true,
  examples: [`earmark recs predict models/recs ${SAMPLE_PLAYS} --format csv`],
  async run([folder, pairs], options) {
    const model = await openModel(folder, options);
    return streamRows(
      ["user", "item", "score"],
      model.predictInBatches(pairs, omitSparkImportFlags(options)),
    );
  },
};
