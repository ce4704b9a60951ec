import { z } from "zod";
import { historyReadOptions } from "../../../io/read-history.js";
import { itemOptions } from "../../../recs/data/sources.js";
import { listOptions } from "../../../recs/serving/types.js";
import type { CommandDefinition } from "../../command.js";
import { rowsOf } from "../../print/output.js";
import {
  controlIn,
  flagsIn,
  historyFor,
  historyOption,
  idsOption,
  MODEL,
  openingFlags,
  openModel,
  ranked,
  requireOneOf,
  SAMPLE_USER,
  streamedRows,
} from "./shared.js";

const whoOptions = z.object({
  user: idsOption("the users to recommend for; an unknown one gets popular songs"),
  all: z.boolean().default(false).describe("recommend for every user"),
  history: historyOption,
});

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL },
  options: {
    "For whom": whoOptions,
    List: listOptions,
    Names: itemOptions,
    "Reading a history": historyReadOptions,
    ...openingFlags,
  },
  hasRows: true,
  examples: [
    `earmark recs recommend models/recs --user ${SAMPLE_USER} --max-per-artist 1`,
    "earmark recs recommend models/recs --all -k 5 --format csv",
  ],
  async run([folder], options) {
    requireOneOf(["user", "all", "history"], options);
    const [{ user, history }, list] = [flagsIn(whoOptions, options), flagsIn(listOptions, options)];
    const model = await openModel(folder, options);
    const columns = ["user", "item", "rank", "score", "source", ...model.songFields] as const;
    if (history === undefined) {
      return streamedRows(
        [...columns],
        model.recommendInBatches(user ?? "all", { ...list, ...controlIn(options) }),
      );
    }
    const songs = model.recommend({ history: await historyFor(model, history, options) }, list);
    return rowsOf(
      [...columns],
      ranked(songs).map((song) => ({ ...song, user: null })),
    );
  },
};
