import { z } from "zod";
import { trackPlaylistOptions, wordsOptions } from "../../../audio/playlists/options.js";
import { historyReadOptions } from "../../../io/readers/history.js";
import {
  createPlaylist,
  playlistDestinationOptions,
  playlistSourceOptions,
} from "../../../workflows/playlists.js";
import type { CommandDefinition } from "../../command.js";
import { historyFlag, MUSIC, toPlaylistOutput } from "./playlist-rows.js";
import { SAMPLE_MUSIC, toAudioSource } from "./shared.js";

const startOptions = wordsOptions.extend({
  like: z
    .array(z.string())
    .optional()
    .meta({ value: "SONG", once: true })
    .describe('a song to follow: any audio file, or a track\'s id, title or "Artist - Title"'),
  to: z
    .string()
    .optional()
    .meta({ value: "SONG" })
    .describe("a track to end at: the playlist leads to it from `like`, by small steps"),
  history: historyFlag,
});

export const command: CommandDefinition = {
  arguments: MUSIC,
  options: {
    "Starting from": startOptions,
    Playlist: trackPlaylistOptions.extend(playlistDestinationOptions.shape),
    "Reading audio": playlistSourceOptions,
    "Reading a history": historyReadOptions,
  },
  common: ["words", "like", "to", "history", "where", "k", "seed", "variety", "repeats", "out", "publish"],
  hasRows: true,
  hasPlaylist: true,
  examples: [
    SAMPLE_MUSIC,
    'earmark audio playlist music --words "slow jazz" -k 5 --format m3u',
    "earmark audio playlist music --like jazz/01.wav --to rock/01.wav -k 8",
  ],
  run: async (paths, options) =>
    toPlaylistOutput((await createPlaylist(toAudioSource(paths), options)).tracks, options),
};
