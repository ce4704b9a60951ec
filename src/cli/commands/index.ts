import type { CommandEntry } from "../command.js";

export const studyCommands: CommandEntry[] = [
  {
    name: "sample",
    summary: "write a generated Million Song Dataset folder",
    load: () => import("./sample.js"),
  },
  { name: "fetch", summary: "download a public data set", load: () => import("./fetch.js") },
];
