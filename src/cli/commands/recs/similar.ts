import { z } from "zod";
import { splitOptions } from "../../../core/options.js";
import { itemOptions } from "../../../recs/data/sources.js";
import { type ListOptions, listOptions } from "../../../recs/inference/options.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import {
  parseFlags,
  idOption,
  MODEL,
  sparkImportFlags,
  openModel,
  addRanks,
  readFilterFlags,
  requireOneOf,
  SAMPLE_SONG,
  SAMPLE_USER,
} from "./shared.js";

const subjectOptions = z.object({
  item: idOption("the song to compare with, by its id or its whole name"),
  user: idOption("the user to compare with"),
  artist: z.string().min(1).optional().meta({ value: "NAME" }).describe("the artist to compare with"),
});

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL },
  options: {
    "Like what": subjectOptions,
    List: listOptions.omit({ repeats: true, balance: true }),
    Names: itemOptions,
    ...sparkImportFlags,
  },
  common: [
    "item",
    "user",
    "artist",
    "k",
    "offset",
    "where",
    "exclude",
    "only",
    "genre",
    "maxPerArtist",
    "new",
    "items",
  ],
  hasRows: true,
  examples: [
    `earmark recs similar models/recs --item ${SAMPLE_SONG}`,
    `earmark recs similar models/recs --user ${SAMPLE_USER} -k 5`,
  ],
  async run([folder], options) {
    requireOneOf(["item", "user", "artist"], options);
    const { item, artist, user = "" } = parseFlags(subjectOptions, options);
    const model = await openModel(folder, options);
    // Only what was given: the defaults for a list of songs do not apply to one of users.
    const list: ListOptions = {
      ...splitOptions(listOptions, options)[0],
      ...(await readFilterFlags(model, options)),
    };
    if (artist !== undefined)
      return toRows(["artist", "rank", "score"], addRanks(model.similar({ artist }, list), list.offset));
    return item === undefined
      ? toRows(["user", "rank", "score"], addRanks(model.similar({ user }, list)))
      : toRows(
          ["item", "rank", "score", ...model.songFields],
          addRanks(model.similar({ item }, list), list.offset),
        );
  },
};
