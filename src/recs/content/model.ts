// Content-based scores, which are added to those of any base model. A song's score is
//
//   base + Σ over signals  w · affinity^a · length^b · size^c · groupListeners^d · listeners^e
//
// A signal puts each song in one group, such as its artist. `affinity` counts the listener's songs in that group,
// `length` all their songs, and `size` the group's played songs. `groupListeners` is the mean listeners of those.
//
// - No term is negative, and a term is 0 outside the groups that the listener has an affinity for. top-k.ts relies
//   on both to find exact lists without scoring every song.
// - Played and unplayed songs have terms of their own, and are never ranked against each other. Where a catalogue
//   lists only songs that somebody played, "no training plays" would give the held-out songs away.
// - No score depends on which unplayed songs there are, so adding one changes no other score.
import type { SparseMatrix } from "../../compute/sparse.js";
import type { ExtractorInfo } from "../../io/tables.js";
import type { FeatureSpace } from "../unplayed/placement.js";

export type Grouping = "artist" | "album" | "genres" | "date" | "sound";

/** Something known of a song that can add to its score. */
export type CatalogueSignal = Grouping | "relatedArtists" | "artistPopularity";

interface SignalKind {
  grouping: Grouping;
  /** Whether a song gives affinity for its own group. */
  countsOwn: boolean;
  /** It also gives affinity for this many groups that share listeners with its own, by their cosine to `power`. */
  related?: { neighbours: number; power: number };
  /** The weight that learning starts from. */
  start: number;
  /** What it is called in a report, and the reason that an explanation gives. */
  label: string;
  reason: string;
}

/** In the order in which they are tried. A signal with no source of affinity gives every listener 1 for every group. */
export const SIGNALS: Record<CatalogueSignal, SignalKind> = {
  artist: {
    grouping: "artist",
    countsOwn: true,
    start: 0.5,
    label: "artists",
    reason: "you play this artist",
  },
  artistPopularity: {
    grouping: "artist",
    countsOwn: false,
    start: 0.001,
    label: "artists' popularity",
    reason: "others play this artist",
  },
  album: { grouping: "album", countsOwn: true, start: 0.3, label: "albums", reason: "you play this album" },
  genres: {
    grouping: "genres",
    countsOwn: true,
    related: { neighbours: 12, power: 3 },
    start: 0.02,
    label: "genres",
    reason: "you play this genre, or ones like it",
  },
  date: {
    grouping: "date",
    countsOwn: true,
    start: 0.02,
    label: "dates",
    reason: "you play songs of this period",
  },
  sound: {
    grouping: "sound",
    countsOwn: true,
    related: { neighbours: 12, power: 1 },
    start: 0.02,
    label: "audio features",
    reason: "you play songs that sound like it",
  },
  relatedArtists: {
    grouping: "artist",
    countsOwn: false,
    related: { neighbours: 30, power: 1 },
    start: 0.05,
    label: "related artists",
    reason: "you play artists who share listeners with this one",
  },
};

export const isPersonal = (signal: CatalogueSignal): boolean =>
  SIGNALS[signal].countsOwn || SIGNALS[signal].related !== undefined;

/** The places in a term's `weights` of log w and of the powers a to e. */
export const WEIGHT = { scale: 0, affinity: 1, length: 2, size: 3, groupListeners: 4, listeners: 5 };
export const WEIGHT_COUNT = 6;
/** Lengths are divided by this, so that their power has little effect on the best value of w. */
export const TYPICAL_LENGTH = 16;

export type Term = { signal: CatalogueSignal; weights: number[] };

/** The terms for played or for unplayed songs. They are multiplied by `scale`, the size of the base model's best scores. */
export type Terms = { terms: Term[]; scale: number };

/** The column of release dates, and the years at which one period ends and the next starts. */
export type Periods = { column: string; edges: number[] };

/** Clusters of songs that sound alike. `centres` are as `augmentTargets` leaves them. */
export type SoundClusters = { space: FeatureSpace; centres: Float32Array; extractors?: ExtractorInfo[] };

/** Row `g` of `weights` has the groups that are related to the one whose key is `keys[g]`. */
export type RelatedGroups = { keys: Float64Array; weights: SparseMatrix };

/** What a model keeps in order to score songs by their content. */
export type ContentModel = {
  played: Terms;
  unplayed: Terms;
  periods?: Periods;
  sound?: SoundClusters;
  related: { [Key in Grouping]?: RelatedGroups };
  /** How many pairs of a user and a song `related` was found from. */
  pairs: number;
};

export const NO_TERMS: Terms = { terms: [], scale: 1 };

/** An artist with many songs spreads a fan's plays over them, and a longer history spreads them over more artists. */
export function startTerm(signal: CatalogueSignal): Term {
  const powers = isPersonal(signal) ? [0.7, -0.4, -0.3, 0, 0] : [0, 0, 0, 0.5, 0];
  return { signal, weights: [Math.log(SIGNALS[signal].start), ...powers] };
}

/** These serve unplayed songs even where there were too few rows to show that they help. */
export const DEFAULT_SIGNALS: CatalogueSignal[] = ["artist", "artistPopularity"];

/** For a model that learnt of its songs' artists only after it was trained. */
export const UNTRAINED_CONTENT: ContentModel = {
  played: NO_TERMS,
  unplayed: { terms: DEFAULT_SIGNALS.map(startTerm), scale: 1 },
  related: {},
  pairs: 0,
};
