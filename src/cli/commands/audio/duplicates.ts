import { duplicateOptions, findDuplicates } from "../../../workflows/audio-duplicates.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import { PATHS, SAMPLE_MUSIC, toAudioSource } from "./shared.js";

export const command: CommandDefinition = {
  arguments: PATHS,
  options: { Options: duplicateOptions },
  hasRows: true,
  examples: [SAMPLE_MUSIC, "earmark audio duplicates music", "earmark audio duplicates music --format csv"],
  async run(paths, options) {
    const tracks = await findDuplicates(toAudioSource(paths), options);
    const rows = toRows(["group", "id"], tracks);
    return tracks.length > 0 ? rows : { ...rows, text: () => "No recording is in two files." };
  },
};
