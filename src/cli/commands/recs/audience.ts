import { z } from "zod";
import { lengthOptions } from "../../../lists/options.js";
import type { CommandDefinition } from "../../command.js";
import {
  pickControl,
  parseFlags,
  idsOption,
  MODEL,
  sparkImportFlags,
  openModel,
  requireOneOf,
  SAMPLE_SONG,
  streamRows,
} from "./shared.js";

const audienceOptions = z.object({
  item: idsOption("the songs to find listeners for, each by its id or its whole name"),
  all: z.boolean().default(false).describe("find listeners for every song"),
  ...lengthOptions.shape,
});

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL },
  options: { Audience: audienceOptions, ...sparkImportFlags },
  hasRows: true,
  examples: [`earmark recs audience models/recs --item ${SAMPLE_SONG} -k 20`],
  async run([folder], options) {
    requireOneOf(["item", "all"], options);
    const { item, k } = parseFlags(audienceOptions, options);
    const model = await openModel(folder, options);
    const batches = model.audienceInBatches(item ?? "all", { k, ...pickControl(options) });
    return streamRows(["item", "user", "rank", "score"], batches);
  },
};
