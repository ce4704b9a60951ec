import { z } from "zod";
import { UsageError } from "../../../core/errors.js";
import { historyReadOptions } from "../../../io/readers/history.js";
import { itemOptions } from "../../../recs/data/sources.js";
import { listOptions } from "../../../recs/inference/options.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import {
  pickControl,
  parseFlags,
  dislikeOptions,
  readFilterFlags,
  readQueryFlags,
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
  ...dislikeOptions.shape,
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
  common: [
    "user",
    "all",
    "history",
    "dislike",
    "k",
    "where",
    "exclude",
    "only",
    "repeats",
    "genre",
    "maxPerArtist",
    "new",
    "newShare",
    "newArtists",
    "items",
  ],
  hasRows: true,
  examples: [
    `earmark recs recommend models/recs --user ${SAMPLE_USER} --max-per-artist 1`,
    "earmark recs recommend models/recs --all -k 5 --format csv",
  ],
  async run([folder], options) {
    const { user: users, all, history, dislike, skip } = parseFlags(queryOptions, options);
    const isOneQuery = (history ?? dislike ?? skip) !== undefined;
    if (all || !isOneQuery) requireOneOf(["user", "all", "history"], options);
    if (isOneQuery && (all || (users?.length ?? 0) > 1)) {
      throw new UsageError(
        "--history, --dislike and --skip are one listener's. Pass at most one --user beside them.",
      );
    }
    const settings = parseFlags(listOptions.omit({ exclude: true, only: true }), options);
    const model = await openModel(folder, options);
    const list = { ...settings, ...(await readFilterFlags(model, options)) };
    const columns = ["user", "item", "rank", "score", "source", ...model.songFields] as const;
    if (!isOneQuery) {
      return streamRows(
        [...columns],
        model.recommendInBatches(users ?? "all", { ...list, ...pickControl(options) }),
      );
    }
    const user = users?.[0];
    const songs = addRanks(model.recommend(await readQueryFlags(model, user, options), list), list.offset);
    return toRows(
      [...columns],
      songs.map((song) => ({ ...song, user: user ?? null })),
    );
  },
};
