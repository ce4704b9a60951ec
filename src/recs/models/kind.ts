import type { z } from "zod";
import type { SparseMatrix, SparseRow } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import type { OptionSchema } from "../../core/options.js";
import type { Plays } from "../../io/tables.js";
import type { Stored } from "../../store/stored.js";
import type { Params, SearchDimension } from "../../tuning/coordinate-ascent.js";
import type { Grid } from "../../tuning/grid.js";
import type { Content } from "../content/scores.js";
import type { DataProfile } from "./profile.js";

/** Each user's liked plays, oldest first. User `u` has those from `offsets[u]` up to `offsets[u + 1]`. */
export type Sequences = {
  offsets: Int32Array;
  songs: Int32Array;
  /** 1 for every play, unless `isWeighted`. */
  weights: Float32Array;
  isWeighted: boolean;
  /** 1 where a play is the first of a session or a playlist. */
  startsSession: Uint8Array;
  /** The minutes of silence that end a session, and the time of each user's latest play, or NaN. */
  sessionGap: number;
  endTimes: Float64Array;
};

/** What a recommender learns from. Rows and columns may be empty. */
export interface Feedback {
  /** Users × songs: play counts, or ratings when `explicit`. A count of 0 or less is no sign of liking. */
  matrix: SparseMatrix;
  explicit: boolean;
  /** The same plays in order, where a model with `readsOrder` is to be fitted. */
  sequences?: Sequences;
}

/** Someone to score songs for. Without `user`, their position in training, the history is folded in. */
export interface Listener {
  user?: number;
  history: SparseRow;
  /** The songs that a query listed, oldest first and with repeats, for a model that reads their order. */
  sequence?: Int32Array;
  /** The training user whose plays `sequence` follows. `history` holds both. */
  continues?: number;
}

/** How the training data changed. Users and songs that stay keep their order, and new ones follow them. */
export interface DataChange {
  previous: Feedback;
  /** For each user and song, its position in `previous`, or −1 if it is new. */
  userOrigins: Int32Array;
  itemOrigins: Int32Array;
  /** The entries that the new plays touch, at their new positions. */
  added: SparseMatrix;
  /** The new plays in table order, with the new position of each of the table's users and songs. */
  plays?: { table: Plays; rowOfUser: Int32Array; columnOfItem: Int32Array };
  /** If so, the new state must keep nothing of theirs. Only then can songs be gone too. */
  removesUsers: boolean;
  /** With a half-life, the factor by which the earlier plays have faded. */
  decay?: number;
  seed: number;
}

/** Scores that are dot products. Where a model has them, top-k lists come from one fused kernel. */
export interface Factors {
  /** The numbers in each row, padding included. */
  width: number;
  /** How many of them, from the first, are latent factors. The rest are biases and zeros. */
  rank: number;
  users: Float32Array;
  items: Float32Array;
  /** The length of each row of `items`: the `norms` that speed up `topDotProducts`. */
  itemNorms: Float32Array;
  /** The row that a listener has, or would have, in `users`. */
  embed(listener: Listener): Float32Array;
  /** What each song in the listener's history adds to the score of a song with this row of factors. */
  explain(listener: Listener, row: Float32Array): Float32Array;
}

/** A blend's scores as a dot product plus the rest. Top-k lists then need only a few of the dot products. */
export interface BlendTerms {
  factors: Pick<Factors, "width" | "items" | "itemNorms" | "embed">;
  rest: Pick<Scorer, "scoreItems" | "scoreBatch">;
}

/** A trained model at work. Every `out` has a place for each song, or each user, and is overwritten. */
export interface Scorer {
  /** `terms` hangs on the function, so that whatever replaces the scores drops it too. */
  scoreItems: ((listener: Listener, out: Float32Array) => void) & { terms?: BlendTerms };
  /** `scoreItems` for up to 32 listeners, row after row, where that is quicker. The scores are the same. */
  scoreBatch?(listeners: readonly Listener[], out: Float32Array): void;
  /** Each training user's score for one song. */
  scoreUsers(item: number, out: Float32Array): void;
  similarItems?(item: number, out: Float32Array): void;
  /** Each training user's likeness to a listener. */
  similarUsers?(listener: Listener, out: Float32Array): void;
  /** What each song in the listener's history adds to their score for `item`. */
  explain?(listener: Listener, item: number): Float32Array;
  factors?: Factors;
  /** What the catalogue adds to all of those scores. A kind of model never sets it; `createScorer` does. */
  content?: Content;
  /** Present when scores are ratings: turns a score into one on the scale of the data. */
  toRating?: (score: number) => number;
}

/** Where a search looks for a model's best options. */
export interface SearchSpace<Settings = Record<string, unknown>, State = Stored> {
  /** Searched in turn, so those that matter most come first. */
  dimensions: SearchDimension[];
  /** The options at a point, for data of this shape. By default the point itself. */
  toOptions?: (params: Params, data: DataProfile) => Params;
  /** Options that make trials cheaper without changing which wins. The final fit goes without them. */
  trialOptions?: Params;
  /** The work of a fit and of one user's list, in seconds of one core. It depends on nothing but its arguments. */
  estimateWork(settings: Settings, data: DataProfile): { fit: number; list: number };
  /** The state that a fit with `change` more `novelty` would give, for far less work. */
  changeNovelty?(
    this: void,
    state: State,
    feedback: Feedback,
    change: number,
    control: Control,
  ): Promise<State>;
  /** Whether a fit would dwarf the other models'. It is then searched only if `among` names it. */
  isTooSlow?: boolean;
}

/** What a fit has to tell. A model may add more, such as its loss by iteration. */
export interface FitDetails {
  /** The options that were left to the data, and the values that it gave them. */
  chosenOptions?: Params;
  /** How many trials on held-out rows went into those. With none, the data's shape alone decided. */
  validationTrials?: number;
  [detail: string]: unknown;
}

export interface Fit<State = Stored> {
  state: State;
  details?: FitDetails;
  /** The options that a search found. A fit that is given them does not search again. */
  foundOptions?: Params;
}

/** The kinds of state that export/ can score with, without anybody's history. */
export type ExportForm = "factors" | "item-weights" | "transitions" | "popularity";

/** One kind of recommender. Its state is plain data, so saving it and sending it to threads need no code. */
export interface RecsModelKind<
  Schema extends OptionSchema = OptionSchema,
  State extends Stored = Stored,
  Name extends string = string,
> {
  name: Name;
  options: Schema;
  /** Whether it needs `Feedback.sequences`. */
  readsOrder?: boolean;
  /** For a model whose defaults depend on the data or on each other: the options as `fit` will use them. */
  settings?(options: z.output<Schema>, explicit: boolean): z.output<Schema>;
  fit(feedback: Feedback, options: z.output<Schema>, seed: number, control: Control): Promise<Fit<State>>;
  /** The open options to try briefly on held-out rows before a fit. Where it gives none, there are no trials. */
  validationSpace?(
    options: z.output<Schema>,
    data: DataProfile,
  ): SearchSpace<z.output<Schema>, State> | undefined;
  /** Present exactly where the scorer has `factors`: the same model with other rows as its `factors.items`. */
  withItemFactors?(state: State, items: Float32Array, control: Control): Promise<State>;
  /** The model for `feedback`, made from `state`, which it leaves as it is. Without this it is fitted afresh. */
  update?(state: State, feedback: Feedback, change: DataChange, control: Control): Promise<State>;
  /** Cheap to call: every batch of work on every thread makes its own. `feedback` is what was fitted. */
  scorer(state: State, feedback: Feedback): Scorer;
  /** What `tune` tries when it is given no grid. */
  grid?(explicit: boolean): Grid;
  /** Without one, or where it gives none, `auto` leaves the model out. */
  searchSpace?(data: DataProfile): SearchSpace<z.output<Schema>, State> | undefined;
  /** Absent if the model cannot be exported. */
  exportForm?: ExportForm;
  /** For a state that is not yet in `exportForm`. Gives undefined if it would take more than `maxBytes`. */
  toExportForm?(
    state: State,
    feedback: Feedback,
    maxBytes: number,
    control: Control,
  ): Promise<Stored | undefined>;
}

/** Keeps a model's name and options as exact types, from which the library's calls are typed. */
export function defineModel<Schema extends OptionSchema, State extends Stored, const Name extends string>(
  kind: RecsModelKind<Schema, State, Name>,
): RecsModelKind<Schema, State, Name> {
  return kind;
}
