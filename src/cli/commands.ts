// Every command, in one file: `--help` lists them all and waits for each file that it loads.
import type { CommandEntry } from "./command.js";

export const groupSummaries: Record<string, string> = {
  audio: "tag, compare and measure music files",
  genre: "classify genres from audio features",
  recs: "recommend songs from plays or ratings",
};

export const commands: CommandEntry[] = [
  {
    name: "run",
    summary: "run the whole study on a Million Song Dataset folder",
    load: () => import("./commands/run.js"),
  },
  {
    name: "sample",
    summary: "write a generated Million Song Dataset folder",
    load: () => import("./commands/sample.js"),
  },
  { name: "fetch", summary: "download a public data set", load: () => import("./commands/fetch.js") },
  {
    name: "inspect",
    summary: "show what a file, folder or model holds",
    load: () => import("./commands/inspect.js"),
  },
  {
    name: "audio tags",
    summary: "tag music with genres, moods and decades",
    load: () => import("./commands/audio/tags.js"),
  },
  {
    name: "audio similar",
    summary: "list the songs that sound like one, as rows or a playlist",
    load: () => import("./commands/audio/similar.js"),
  },
  {
    name: "audio duplicates",
    summary: "find recordings that are in more than one file",
    load: () => import("./commands/audio/duplicates.js"),
  },
  {
    name: "audio playlist",
    summary: "make a playlist from words, songs, conditions or a history",
    load: () => import("./commands/audio/playlist.js"),
  },
  {
    name: "audio mixes",
    summary: "make a named playlist for each taste in a library or a history",
    load: () => import("./commands/audio/mixes.js"),
  },
  {
    name: "audio words",
    summary: "list the words that playlists understand",
    load: () => import("./commands/audio/words.js"),
  },
  {
    name: "audio features",
    summary: "compute tempo, key, loudness and the features for training",
    load: () => import("./commands/audio/features.js"),
  },
  {
    name: "audio write-tags",
    summary: "write genre, mood, BPM and key into music files, or undo that",
    load: () => import("./commands/audio/write-tags.js"),
  },
  {
    name: "genre train",
    summary: "train classifiers and score them on held-out rows",
    load: () => import("./commands/genre/train.js"),
  },
  {
    name: "genre tune",
    summary: "cross-validate a grid of settings and refit the winner",
    load: () => import("./commands/genre/tune.js"),
  },
  {
    name: "genre evaluate",
    summary: "score a saved classifier on labelled rows",
    load: () => import("./commands/genre/evaluate.js"),
  },
  {
    name: "genre predict",
    summary: "give each track's genre and class probabilities",
    load: () => import("./commands/genre/predict.js"),
  },
  {
    name: "genre explain",
    summary: "show what each feature added to one track's prediction",
    load: () => import("./commands/genre/explain.js"),
  },
  {
    name: "genre review",
    summary: "list the tracks whose labels are most likely wrong",
    load: () => import("./commands/genre/review.js"),
  },
  {
    name: "recs train",
    summary: "train recommenders and score them on held-out plays",
    load: () => import("./commands/recs/train.js"),
  },
  {
    name: "recs tune",
    summary: "cross-validate a grid of settings and refit the winner",
    load: () => import("./commands/recs/tune.js"),
  },
  {
    name: "recs evaluate",
    summary: "score a saved recommender on other plays",
    load: () => import("./commands/recs/evaluate.js"),
  },
  {
    name: "recs compare",
    summary: "say which of two saved recommenders is better, on the same users",
    load: () => import("./commands/recs/compare.js"),
  },
  {
    name: "recs predict",
    summary: "score pairs of a user and a song",
    load: () => import("./commands/recs/predict.js"),
  },
  {
    name: "recs recommend",
    summary: "list the best unheard songs for users or a history",
    load: () => import("./commands/recs/recommend.js"),
  },
  {
    name: "recs radio",
    summary: "build a playlist from seed songs, a user or a history",
    load: () => import("./commands/recs/radio.js"),
  },
  {
    name: "recs mixes",
    summary: "build a named playlist for each of a listener's tastes",
    load: () => import("./commands/recs/mixes.js"),
  },
  {
    name: "recs update",
    summary: "take in new plays, change the catalogue, or remove users",
    load: () => import("./commands/recs/update.js"),
  },
  {
    name: "recs audience",
    summary: "list the best new listeners for songs",
    load: () => import("./commands/recs/audience.js"),
  },
  {
    name: "recs similar",
    summary: "list the songs, artists or users most like one",
    load: () => import("./commands/recs/similar.js"),
  },
  {
    name: "recs explain",
    summary: "name the songs in a history that produced a score",
    load: () => import("./commands/recs/explain.js"),
  },
  {
    name: "recs genres",
    summary: "list the genres that a listener plays",
    load: () => import("./commands/recs/genres.js"),
  },
  {
    name: "recs find",
    summary: "look up songs by name or id, and show their columns",
    load: () => import("./commands/recs/find.js"),
  },
  {
    name: "serve",
    summary: "answer over HTTP, learn from posted plays, and show a page to try",
    load: () => import("./commands/serve.js"),
  },
  {
    name: "publish",
    summary: "make a recommender the one that the servers on a database use",
    load: () => import("./commands/publish.js"),
  },
  {
    name: "move-state",
    summary: "copy a server's state from a folder into a database",
    load: () => import("./commands/move-state.js"),
  },
  {
    name: "export",
    summary: "write a model for another program to load",
    load: () => import("./commands/export.js"),
  },
];
