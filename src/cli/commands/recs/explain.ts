import { z } from "zod";
import { OptionError } from "../../../core/errors.js";
import { historyReadOptions } from "../../../io/readers/history.js";
import { itemOptions } from "../../../recs/data/sources.js";
import { lengthOptions } from "../../../recs/inference/options.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import { formatScoreExplanation } from "../../print/recs/songs.js";
import {
  parseFlags,
  readHistoryFlag,
  historyOption,
  idOption,
  MODEL,
  sparkImportFlags,
  openModel,
  requireOneOf,
  SAMPLE_SONG,
  SAMPLE_USER,
} from "./shared.js";

const scoreOptions = z.object({
  item: idOption("the song whose score to explain, by its id or its whole name"),
  user: idOption("whose score it is"),
  history: historyOption,
  ...lengthOptions.shape,
});

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL },
  options: {
    Score: scoreOptions,
    Names: itemOptions,
    "Reading a history": historyReadOptions,
    ...sparkImportFlags,
  },
  common: ["item", "user", "history", "k", "items"],
  hasRows: true,
  examples: [`earmark recs explain models/recs --user ${SAMPLE_USER} --item ${SAMPLE_SONG}`],
  async run([folder], options) {
    requireOneOf(["user", "history"], options);
    const { item, user, history = "", k } = parseFlags(scoreOptions, options);
    if (item === undefined) throw new OptionError("item", "is missing. Pass the id of the song to explain.");
    const model = await openModel(folder, options);
    const who = user === undefined ? { history: await readHistoryFlag(model, history, options) } : { user };
    const explanation = model.explain(who, item, { k });
    return {
      json: { user: user ?? null, ...explanation },
      text: () => formatScoreExplanation(explanation, model.explicit),
      csv: toRows(["item", "value", "contribution", ...model.songFields], explanation.because),
    };
  },
};
