import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { findHeardColumn } from "../../../audio/playlists/catalogue.js";
import { similarTrackOptions } from "../../../audio/playlists/options.js";
import { isSubsonicAddress } from "../../../audio/subsonic/address.js";
import { InputError, OptionError } from "../../../core/errors.js";
import { parseOptions, splitOptions } from "../../../core/options.js";
import { quote } from "../../../core/text.js";
import { openAudioLibrary } from "../../../workflows/audio.js";
import { playlistSourceOptions } from "../../../workflows/playlists.js";
import type { CommandDefinition } from "../../command.js";
import { PATHS, SAMPLE_MUSIC, toAudioSource } from "./shared.js";
import { toPlaylistOutput } from "./playlist-rows.js";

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
  options: { Options: queryOptions.extend(playlistSourceOptions.shape) },
  hasRows: true,
  hasPlaylist: true,
  examples: [
    SAMPLE_MUSIC,
    "earmark audio similar music --to music/jazz/01.wav -k 5",
    "earmark audio similar music --to music/jazz/01.wav --format m3u",
  ],
  async run(paths, given) {
    const [query, options] = splitOptions(queryOptions, given);
    const { to, ...request } = parseOptions(queryOptions, query);
    if (!to) throw new OptionError("to", "is needed. Name the song to compare with.");
    // A mistyped name is better refused now than after an hour of analysis.
    const file = [to, ...paths.map((folder) => join(folder, to))].find((path) => existsSync(path));
    if (file === undefined && !paths.some(isSubsonicAddress))
      throw new InputError(`Cannot read ${to}: it does not exist. Check the path.`);
    const describe = findHeardColumn(request.where) !== undefined;
    const library = await openAudioLibrary(toAudioSource(paths), {
      extractor: "standard",
      ...options,
      describe,
    });
    if (file === undefined && !library.track(to))
      throw new InputError(
        `The server has no usable song with the id ${quote(to)}. Name an id or an audio file.`,
      );
    const { signal, onNotice } = given;
    return toPlaylistOutput(
      await library.similar(file ? resolve(file) : to, { ...request, signal, onNotice }),
      given,
    );
  },
};
