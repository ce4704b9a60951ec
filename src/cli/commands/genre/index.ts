import type { CommandEntry } from "../../command.js";

export const genreCommands: CommandEntry[] = [
  {
    name: "genre train",
    summary: "train classifiers and score them on held-out rows",
    load: () => import("./train.js"),
  },
  {
    name: "genre tune",
    summary: "cross-validate a grid of settings and refit the winner",
    load: () => import("./tune.js"),
  },
  {
    name: "genre evaluate",
    summary: "score a saved classifier on labelled rows",
    load: () => import("./evaluate.js"),
  },
  {
    name: "genre predict",
    summary: "give each track's genre and class probabilities",
    load: () => import("./predict.js"),
  },
];
