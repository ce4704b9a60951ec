// What training reports about the songs that nobody has played.
import type { Skipped } from "../../io/tables.js";
import type { RecsScores } from "../evaluate/report.js";

/** How well songs are ranked, among themselves, by a model that saw none of their plays. */
export interface UnplayedEvaluation extends RecsScores {
  /** `file`: the unplayed songs of a test table. `songs`: whole songs held out from a validation fit. */
  method: "file" | "songs";
  songs: number;
  users: number;
  /** What a random order scores on average. */
  chance: { "ndcg@10": number | null; auroc: number };
}

export interface UnplayedResult {
  data: {
    /** The table of features or, without one, of items. */
    source: string;
    /** Rows of it that were kept: `joined` + `placed`. */
    rows: number;
    skipped: Skipped;
    /** Its songs that have plays. */
    joined: number;
    /** Its songs that have no plays. */
    placed: number;
    /** Missing values in the kept rows, which were filled with their column's mean. */
    filledValues: number;
  };
  /** A song is placed among this many neighbours, out of `references` played songs. It is 0 if none is placed by factors. */
  neighbours: number;
  references: number;
  /** The features that are used, heaviest first, with their shares of the squared distance. */
  weights: { feature: string; weight: number }[];
  /** How many listeners a rarely played song's features count as; 0 where validation showed no gain. */
  shrinkage: number;
  /** @deprecated Use `shrinkage`. */
  leaning: number;
  /** Songs whose genre a genre model filled in. */
  predictedGenres: number;
  /** Null when nothing was held out. */
  evaluation: UnplayedEvaluation | null;
  seconds: { learn: number; place: number };
}
