import { z } from "zod";
import { OptionError } from "../../../core/errors.js";
import { historyReadOptions } from "../../../io/readers/history.js";
import { itemOptions } from "../../../recs/data/sources.js";
import { lengthOptions } from "../../../lists/options.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import { formatScoreExplanation } from "../../../workflows/text/recs/songs.js";
import {
  parseFlags,
  dislikeOptions,
  readQueryFlags,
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
  ...dislikeOptions.shape,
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
    if (options.history === undefined) requireOneOf(["user", "history"], options);
    const { item, user, k } = parseFlags(scoreOptions, options);
    if (item === undefined) throw new OptionError("item", "is missing. Pass the id of the song to explain.");
    const model = await openModel(folder, options);
    const explanation = model.explain(await readQueryFlags(model, user, options), item, { k });
    return {
      json: { user: user ?? null, ...explanation },
      text: () => formatScoreExplanation(explanation, model.explicit),
      csv: toRows(["item", "value", "contribution", ...model.songFields], explanation.because),
    };
  },
};
