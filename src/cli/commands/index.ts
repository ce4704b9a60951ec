import type { CommandEntry } from "../command.js";

export const studyCommands: CommandEntry[] = [
  {
    name: "run",
    summary: "run the whole study on a Million Song Dataset folder",
    load: () => import("./run.js"),
  },
  {
    name: "sample",
    summary: "write a generated Million Song Dataset folder",
    load: () => import("./sample.js"),
  },
  { name: "fetch", summary: "download a public data set", load: () => import("./fetch.js") },
  { name: "inspect", summary: "show what a file, folder or model holds", load: () => import("./inspect.js") },
];
