import { z } from "zod";
import { historyReadOptions } from "../../../io/readers/history.js";
import { itemOptions } from "../../../recs/data/sources.js";
import { listOptions } from "../../../recs/inference/options.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import {
  pickControl,
  parseFlags,
  readHistoryFlag,
  historyOption,
  idsOption,
  MODEL,
  sparkImportFlags,
  openModel,
  addRanks,
  requireOneOf,
  SAMPLE_USER,
  streamRows,
} from "./shared.js";

const queryOptions = z.object({
  user: idsOption("the users to recommend for; an unknown one gets popular songs"),
  all: z.boolean().default(false).describe("recommend for every user"),
  history: historyOption,
});

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL },
  options: {
    "For whom": queryOptions,
    List: listOptions,
    Names: itemOptions,
    "Reading a history": historyReadOptions,
    ...sparkImportFlags,
  },
  common: ["user", "all", "history", "k", "genre", "maxPerArtist", "new", "newShare", "items"],
  hasRows: true,
  examples: [
    `earmark recs recommend models/recs --user ${SAMPLE_USER} --max-per-artist 1`,
    "earmark recs recommend models/recs --all -k 5 --format csv",
  ],
  async run([folder], options) {
    requireOneOf(["user", "all", "history"], options);
    const [{ user, history }, list] = [parseFlags(queryOptions, options), parseFlags(listOptions, options)];
    const model = await openModel(folder, options);
    const columns = ["user", "item", "rank", "score", "source", ...model.songFields] as const;
    if (history === undefined) {
      return streamRows(
        [...columns],
        model.recommendInBatches(user ?? "all", { ...list, ...pickControl(options) }),
      );
    }
    const songs = model.recommend({ history: await readHistoryFlag(model, history, options) }, list);
    return toRows(
      [...columns],
      addRanks(songs).map((song) => ({ ...song, user: null })),
    );
  },
};
