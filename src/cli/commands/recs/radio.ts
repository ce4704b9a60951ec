import { isAbsolute, join } from "node:path";
import { z } from "zod";
import { findFile } from "../../../catalogue/paths.js";
import { resolveSeeds } from "../../../lists/seeds.js";
import { listPlayable } from "../../../recs/inference/lists.js";
import { UsageError } from "../../../core/errors.js";
import { splitOptions } from "../../../core/options.js";
import { formatCount } from "../../../core/text.js";
import { formatM3u } from "../../../export/m3u.js";
import { historyReadOptions } from "../../../io/readers/history.js";
import type { Song } from "../../../catalogue/catalogue.js";
import { itemOptions } from "../../../recs/data/sources.js";
import { type RadioOptions, radioOptions } from "../../../recs/inference/options.js";
import type { Recommendation } from "../../../recs/inference/types.js";
import { getEngine } from "../../../recs/recommender.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import {
  addRanks,
  dislikeOptions,
  historyOption,
  idOption,
  idsOption,
  MODEL,
  openModel,
  parseFlags,
  readFilterFlags,
  readQueryFlags,
  SAMPLE_SONG,
  SAMPLE_USER,
  sparkImportFlags,
} from "./shared.js";

const startOptions = z.object({
  item: idsOption("the seed songs, each by its id or its whole name"),
  to: idOption("a song to end at: the playlist leads to it from the seeds, by small steps"),
  user: idOption("the user whose taste to follow; beside seeds, the playlist leans toward it"),
  history: historyOption,
  ...dislikeOptions.shape,
});

const fileOptions = z.object({
  audio: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "FOLDER" })
    .describe("in an M3U playlist, the folder that songs' relative paths start from"),
});

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL },
  options: {
    "Starting from": startOptions,
    Playlist: radioOptions.extend(fileOptions.shape),
    Names: itemOptions,
    "Reading a history": historyReadOptions,
    ...sparkImportFlags,
  },
  common: [
    "item",
    "to",
    "where",
    "user",
    "history",
    "dislike",
    "k",
    "seed",
    "variety",
    "artistGap",
    "exclude",
    "only",
    "genre",
    "audio",
    "items",
  ],
  hasRows: true,
  hasPlaylist: true,
  examples: [
    `earmark recs radio models/recs --item ${SAMPLE_SONG} -k 20`,
    `earmark recs radio models/recs --user ${SAMPLE_USER} --seed 7 --format csv`,
  ],
  async run([folder], options) {
    const { item: items, to, user, history } = parseFlags(startOptions, options);
    if ((items ?? user ?? history) === undefined) throw new UsageError("Pass --item, --user or --history.");
    if (to !== undefined && items === undefined)
      throw new UsageError("--to needs a song to start from. Pass --item.");
    const { audio } = parseFlags(fileOptions, options);
    const { k } = parseFlags(radioOptions.pick({ k: true }), options);
    const model = await openModel(folder, options);
    const query = { items, to, ...(await readQueryFlags(model, user, options)) };
    const settings: RadioOptions = {
      ...splitOptions(radioOptions, options)[0],
      ...(await readFilterFlags(model, options)),
    };
    if (user !== undefined && history === undefined && !model.hasUser(user)) {
      const outcome = items ? "follows the seeds alone" : "is made of popular songs";
      options.onNotice?.(`The model does not know that user, so the playlist ${outcome}.`);
    }
    for (const { message } of items ? resolveSeeds(getEngine(model), items).faults : [])
      options.onNotice?.(`Passing over a seed. ${message}`);
    const songs = model.radio(query, settings);
    if (songs.length < k) {
      options.onNotice?.(
        `The playlist ends after ${formatCount(songs.length)} of ${formatCount(k)} songs: any other is ruled out ` +
          "by a filter, is a version of one in it, or has the last song's artist (see --artist-gap).",
      );
    }
    const toEntry = (song: Recommendation): Song & { file: string } => {
      const file = findFile(song) ?? "";
      return {
        ...song,
        file: audio && !isAbsolute(file) && !file.includes("://") ? join(audio, file) : file,
      };
    };
    return {
      ...toRows(["item", "rank", "score", "source", ...model.songFields], addRanks(songs)),
      m3u() {
        const { onNotice } = options;
        if (songs.every(findFile)) return formatM3u(songs.map(toEntry), { onNotice });
        const only = listPlayable(getEngine(model), settings.only);
        onNotice?.(`The playlist draws on the ${formatCount(only.length)} songs that have files.`);
        return formatM3u(model.radio(query, { ...settings, only }).map(toEntry), { onNotice });
      },
    };
  },
};
