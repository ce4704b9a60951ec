import type { CommandEntry } from "../../command.js";

export const recsCommands: CommandEntry[] = [
  {
    name: "recs train",
    summary: "train recommenders and score them on held-out plays",
    load: () => import("./train.js"),
  },
  {
    name: "recs tune",
    summary: "cross-validate a grid of settings and refit the winner",
    load: () => import("./tune.js"),
  },
  {
    name: "recs evaluate",
    summary: "score a saved recommender on other plays",
    load: () => import("./evaluate.js"),
  },
  { name: "recs predict", summary: "score pairs of a user and a song", load: () => import("./predict.js") },
  {
    name: "recs recommend",
    summary: "list the best unheard songs for users or a history",
    load: () => import("./recommend.js"),
  },
  {
    name: "recs audience",
    summary: "list the best new listeners for songs",
    load: () => import("./audience.js"),
  },
  {
    name: "recs similar",
    summary: "list the songs most like a song, or the users most like a user",
    load: () => import("./similar.js"),
  },
  {
    name: "recs explain",
    summary: "name the songs in a history that produced a score",
    load: () => import("./explain.js"),
  },
  {
    name: "recs genres",
    summary: "list the genres that a listener plays",
    load: () => import("./genres.js"),
  },
  { name: "recs find", summary: "look up songs by title or artist", load: () => import("./find.js") },
];
