import { trackMixOptions } from "../../../audio/playlists/options.js";
import { historyReadOptions } from "../../../io/readers/history.js";
import { createMixes, mixDestinationOptions, playlistSourceOptions } from "../../../workflows/playlists.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import { historyFlag, listNameColumns, MUSIC } from "./playlist-rows.js";
import { SAMPLE_MUSIC, toAudioSource } from "./shared.js";

export const command: CommandDefinition = {
  arguments: MUSIC,
  options: {
    Mixes: trackMixOptions.extend({ history: historyFlag, ...mixDestinationOptions.shape }),
    "Reading audio": playlistSourceOptions,
    "Reading a history": historyReadOptions,
  },
  common: ["history", "mixes", "k", "words", "where", "seed", "repeats", "out", "publish"],
  hasRows: true,
  examples: [SAMPLE_MUSIC, "earmark audio mixes music --mixes 3 -k 5 --out mixes"],
  async run(paths, options) {
    const mixes = await createMixes(toAudioSource(paths), options);
    const rows = mixes.flatMap(({ name, tracks }, at) =>
      tracks.map((track, place) => ({ ...track, mix: at + 1, name, rank: place + 1 })),
    );
    return toRows(["mix", "name", "id", "rank", ...listNameColumns(rows)], rows);
  },
};
