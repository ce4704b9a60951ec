import type { CommandEntry } from "../command.js";

export const studyCommands: CommandEntry[] = [];
