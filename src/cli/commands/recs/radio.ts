import { isAbsolute, join } from "node:path";
import { z } from "zod";
import { InputError, UsageError } from "../../../core/errors.js";
import { sequence } from "../../../core/memory.js";
import { splitOptions } from "../../../core/options.js";
import { formatCount } from "../../../core/text.js";
import { formatM3u } from "../../../export/m3u.js";
import { historyReadOptions } from "../../../io/readers/history.js";
import type { Song } from "../../../recs/catalogue/catalogue.js";
import { itemOptions } from "../../../recs/data/sources.js";
import { type RadioOptions, radioOptions } from "../../../recs/inference/options.js";
import type { Recommendation, Recommender } from "../../../recs/inference/types.js";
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
  user: idOption("the user whose taste to follow"),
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

const AUDIO_PATH = /\.(mp3|flac|ogg|oga|opus|wav|aiff?|au|m4a|aac|wma|wv|ape)$/i;

const findFile = ({ item, file }: Song): string | undefined =>
  file ?? (AUDIO_PATH.test(item) ? item : undefined);

/** The songs that have files, and that `only` allows. */
function listPlayable(model: Recommender, only: RadioOptions["only"]): string[] {
  const engine = getEngine(model);
  const allowed = only
    ? engine.match(only).songs.filter((song) => song >= 0)
    : sequence(engine.catalogue.ids.size);
  const playable = Array.from(allowed, (song) => engine.catalogue.songAt(song)).filter(findFile);
  if (playable.length > 0) return playable.map(({ item }) => item);
  throw new InputError(
    "No song that could be listed has a file, so there is no M3U playlist to write. " +
      "Pass a table of song ids with a column named file as --items, or use --format csv.",
  );
}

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
    const { item: items, user, history } = parseFlags(startOptions, options);
    if ((items === undefined) === ((user ?? history) === undefined)) {
      throw new UsageError("Pass --item, --user or --history. Only the last two can go together.");
    }
    const { audio } = parseFlags(fileOptions, options);
    const { k } = parseFlags(radioOptions.pick({ k: true }), options);
    const model = await openModel(folder, options);
    const query = { items, ...(await readQueryFlags(model, user, options)) };
    const settings: RadioOptions = {
      ...splitOptions(radioOptions, options)[0],
      ...(await readFilterFlags(model, options)),
    };
    if (user !== undefined && history === undefined && !model.hasUser(user)) {
      options.onNotice?.("The model does not know that user, so the playlist is made of popular songs.");
    }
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
        if (songs.every(findFile)) return formatM3u(songs.map(toEntry));
        const only = listPlayable(model, settings.only);
        options.onNotice?.(`The playlist draws on the ${formatCount(only.length)} songs that have files.`);
        return formatM3u(model.radio(query, { ...settings, only }).map(toEntry));
      },
    };
  },
};
