import { tagAudio, taggingOptions } from "../../../workflows/audio.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import { PATHS, toAudioSource } from "./shared.js";

export const command: CommandDefinition = {
  arguments: PATHS,
  options: { Options: taggingOptions },
  hasRows: true,
  examples: ["earmark fetch musicnn", "earmark audio tags ~/Music -k 3 --format csv"],
  async run(paths, options) {
    const tracks = await tagAudio(toAudioSource(paths), options);
    const rows = tracks.flatMap(({ id, tags }) => tags.map((tag, at) => ({ id, rank: at + 1, ...tag })));
    return toRows(["id", "rank", "tag", "score"], rows);
  },
};
