import type { CommandEntry } from "../../command.js";

export const recsCommands: CommandEntry[] = [];
