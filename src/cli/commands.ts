import type { CommandEntry } from "./command.js";
import { genreCommands } from "./commands/genre/index.js";
import { studyCommands } from "./commands/index.js";
import { recsCommands } from "./commands/recs/index.js";

export const groupSummaries: Record<string, string> = {
  genre: "classify genres from audio features",
  recs: "recommend songs from plays or ratings",
};

export const commands: CommandEntry[] = [
  ...studyCommands,
  ...genreCommands,
  ...recsCommands,
  {
    name: "export",
    summary: "write a model for another program to load",
    load: () => import("./commands/export.js"),
  },
];
