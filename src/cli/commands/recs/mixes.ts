import { z } from "zod";
import { splitOptions } from "../../../core/options.js";
import { historyReadOptions } from "../../../io/readers/history.js";
import { itemOptions } from "../../../recs/data/sources.js";
import { mixOptions } from "../../../recs/inference/options.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import {
  addRanks,
  dislikeOptions,
  historyOption,
  idOption,
  MODEL,
  openModel,
  parseFlags,
  readFilterFlags,
  readQueryFlags,
  requireOneOf,
  SAMPLE_USER,
  sparkImportFlags,
} from "./shared.js";

const listenerFlags = z.object({
  user: idOption("the user whose tastes to find"),
  history: historyOption,
  ...dislikeOptions.shape,
});

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL },
  options: {
    "For whom": listenerFlags,
    Mixes: mixOptions,
    Names: itemOptions,
    "Reading a history": historyReadOptions,
    ...sparkImportFlags,
  },
  common: ["user", "history", "mixes", "k", "where", "seed", "repeats", "items"],
  hasRows: true,
  examples: [`earmark recs mixes models/recs --user ${SAMPLE_USER} --mixes 3 -k 5`],
  async run([folder], options) {
    const { user, history } = parseFlags(listenerFlags, options);
    if (history === undefined) requireOneOf(["user", "history"], options);
    const model = await openModel(folder, options);
    const settings = { ...splitOptions(mixOptions, options)[0], ...(await readFilterFlags(model, options)) };
    const mixes = model.mixes(await readQueryFlags(model, user, options), settings);
    return toRows(
      ["mix", "name", "item", "rank", ...model.songFields],
      mixes.flatMap(({ name, songs }, at) => addRanks(songs).map((song) => ({ ...song, mix: at + 1, name }))),
    );
  },
};
