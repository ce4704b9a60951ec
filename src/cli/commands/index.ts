import type { CommandEntry } from "../command.js";

export const studyCommands: CommandEntry[] = [
  {
    name: "sample",
    summary: "write a generated Million Song Dataset folder",
    load: () => import("./sample.js"),
  },
];
