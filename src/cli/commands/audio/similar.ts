import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { similarTrackOptions } from "../../../audio/library.js";
import { isSubsonicAddress } from "../../../audio/subsonic/address.js";
import { InputError, OptionError } from "../../../core/errors.js";
import { parseOptions } from "../../../core/options.js";
import { quote } from "../../../core/text.js";
import { formatM3u } from "../../../export/m3u.js";
import { audioLibraryOptions, openAudioLibrary } from "../../../workflows/audio.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import { PATHS, SAMPLE_MUSIC, toAudioSource } from "./shared.js";

const queryOptions = z.object({
  to: z
    .string()
    .optional()
    .meta({ value: "FILE" })
    .describe("the song to compare with: any audio file, or the id of one in the folder"),
  ...similarTrackOptions.shape,
});

export const command: CommandDefinition = {
  arguments: PATHS,
  options: { Options: queryOptions.extend(audioLibraryOptions.shape) },
  hasRows: true,
  hasPlaylist: true,
  examples: [
    SAMPLE_MUSIC,
    "earmark audio similar music --to music/jazz/01.wav -k 5",
    "earmark audio similar music --to music/jazz/01.wav --format m3u",
  ],
  async run(paths, { to: givenSong, k: givenCount, ...options }) {
    const { to, k } = parseOptions(queryOptions, { to: givenSong, k: givenCount });
    if (!to) throw new OptionError("to", "is needed. Name the song to compare with.");
    // A mistyped name is better refused now than after an hour of analysis.
    const song = [to, ...paths.map((folder) => join(folder, to))].find((path) => existsSync(path));
    if (song === undefined && !paths.some(isSubsonicAddress))
      throw new InputError(`Cannot read ${to}: it does not exist. Check the path.`);
    const library = await openAudioLibrary(toAudioSource(paths), options);
    if (song === undefined && !library.track(to))
      throw new InputError(
        `The server has no usable song with the id ${quote(to)}. Name an id or an audio file.`,
      );
    const { signal, onNotice } = options;
    const songs = await library.similar(song === undefined ? to : resolve(song), { k, signal, onNotice });
    return {
      ...toRows(
        ["id", "rank", "score"],
        songs.map((each, at) => ({ ...each, rank: at + 1 })),
      ),
      m3u: () =>
        formatM3u(
          songs.map(({ id, path = id, duration, ...tags }) => ({ ...tags, file: path, seconds: duration })),
        ),
    };
  },
};
