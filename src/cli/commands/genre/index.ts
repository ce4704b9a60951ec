import type { CommandEntry } from "../../command.js";

export const genreCommands: CommandEntry[] = [];
