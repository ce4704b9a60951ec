// All that a recommender needs in order to answer, as the plain data that is saved.
import { migrateNames, type Version1Names } from "../catalogue/changes.js";
import type { SparseMatrix } from "../compute/sparse.js";
import type { IdIndex, PackedIds } from "../core/id-index.js";
import { sharedArray } from "../core/memory.js";
import type { ColumnNames } from "../io/tables.js";
import type { Stored } from "../store/stored.js";
import { type CatalogueData, countTexts, EMPTY_CATALOGUE } from "../catalogue/columns.js";
import { type ContentModel, SIGNALS, UNTRAINED_CONTENT } from "./content/model.js";
import { allocateMatrix, firstRows } from "./data/select.js";
import type { ValueRule } from "./data/values.js";
import type { FittedModel } from "./fitted.js";
import { countListeners, popular, type PopularState } from "./models/popular.js";
import type { UnplayedSongs } from "./unplayed/placement.js";

export type RecommenderState = {
  /** The model's name in the table of models, and what its `fit` returned. */
  kind: string;
  model: Stored;
  explicit: boolean;
  values: ValueRule;
  /** The users that the model was fitted on come first. The others are folded in when they are asked about. */
  users: PackedIds;
  fittedUsers: number;
  /** The played songs, then the unplayed ones that are placed, then those that only the catalogue knows. */
  items: PackedIds;
  /** A row for each of `users`. */
  histories: SparseMatrix;
  /** Each song's listeners. */
  popularity: Float32Array;
  /** What is known of each of `items`. */
  catalogue: CatalogueData;
  /** What the training table called its columns, so that a history can have the same shape. */
  columnNames?: ColumnNames;
  /** Present when it was trained with audio features. It places the songs that follow the played ones. */
  unplayed?: UnplayedSongs;
  /** What the catalogue adds to the scores. Absent if training did not use it. */
  content?: ContentModel;
};

type StateParts = Pick<RecommenderState, "kind" | "model" | "explicit"> &
  Partial<
    Pick<
      RecommenderState,
      "values" | "fittedUsers" | "histories" | "popularity" | "catalogue" | "columnNames"
    >
  > & {
    users: IdIndex;
    items: IdIndex;
  };

/** A state from its parts. Without histories, heard songs can be recommended and every song is as popular. */
export function createRecommenderState({
  kind,
  model,
  explicit,
  users,
  items,
  ...parts
}: StateParts): RecommenderState {
  const { histories = allocateMatrix(sharedArray(Int32Array, users.size), items.size) } = parts;
  return {
    kind,
    model,
    explicit,
    values: parts.values ?? { repeats: explicit ? "last" : "add", binary: false },
    users: users.pack(),
    fittedUsers: parts.fittedUsers ?? users.size,
    items: items.pack(),
    histories,
    popularity: parts.popularity ?? countListeners(histories),
    catalogue: parts.catalogue ?? EMPTY_CATALOGUE,
    columnNames: parts.columnNames,
  };
}

/** How many songs somebody has played. Any unplayed ones follow them. */
export const playedCount = ({ histories }: RecommenderState): number => histories.columns;

/** How many songs are played ones, or unplayed ones that were placed by their sound. */
export function placedCount(state: RecommenderState): number {
  const { unplayed } = state;
  return playedCount(state) + (unplayed ? unplayed.factors.length / unplayed.typicalUser.length : 0);
}

/** Untrained terms are not added to ratings or to placed songs, since they would be on another scale. */
export function getContentModel({ content, explicit, unplayed }: RecommenderState): ContentModel | undefined {
  return content ?? (explicit || unplayed ? undefined : UNTRAINED_CONTENT);
}

/** Whether the catalogue has something by which the model scores a song that nobody has played. */
export function hasUnplayedTerms(state: RecommenderState): boolean {
  const model = getContentModel(state);
  if (!model) return false;
  return (
    model.sound !== undefined ||
    model.unplayed.terms.some(({ signal }) => {
      const { grouping } = SIGNALS[signal];
      return grouping === "date" || state.catalogue.columns.some(({ name }) => name === grouping);
    })
  );
}

/** How many songs, from the first, the model can score. */
export const scoredCount = (state: RecommenderState): number =>
  hasUnplayedTerms(state) ? countTexts(state.items) : placedCount(state);

/** A state as any release saved it. */
export type SavedState = RecommenderState | (Omit<RecommenderState, "catalogue"> & { names: Version1Names });

export function migrateState(saved: SavedState): RecommenderState {
  if (!("names" in saved)) return saved;
  const { names, ...state } = saved;
  return { ...state, catalogue: migrateNames(names) };
}

/** The ranking for someone who is unknown. A popular model that weighs plays, as by their age, gives its own. */
export function getFallbackScores({ kind, model, popularity }: RecommenderState): Float32Array {
  const own = kind === popular.name ? (model as PopularState) : undefined;
  return own && "listeners" in own && own.countPower ? own.listeners : popularity;
}

export function toFittedModel({
  kind,
  model,
  explicit,
  histories,
  fittedUsers,
}: RecommenderState): FittedModel {
  return { kind, state: model, feedback: { matrix: firstRows(histories, fittedUsers), explicit } };
}

const ratingRanges = new WeakMap<Float32Array, [number, number]>();

/** The lowest and highest ratings. A model imported without its history is taken to have the usual scale. */
export function findRatingRange({ histories: { values } }: RecommenderState): [number, number] {
  let range = values.length === 0 ? ([1, 5] as [number, number]) : ratingRanges.get(values);
  if (range) return range;
  range = [Infinity, -Infinity];
  for (let at = 0; at < values.length; at++) {
    if (values[at] < range[0]) range[0] = values[at];
    if (values[at] > range[1]) range[1] = values[at];
  }
  ratingRanges.set(values, range);
  return range;
}

/**
 * Says how a new rating is off the model's scale, if it is. One such rating would become the scale's end for every
 * user. Training may not have seen the ends, so the scale is taken to reach whole numbers, and at least 1 to 5.
 */
export function findScaleFault(state: RecommenderState, rating: number): string | undefined {
  if (state.values.repeats !== "last" || state.values.binary) return undefined;
  const [lowest, highest] = findRatingRange(state);
  const low = Math.min(1, Math.floor(lowest));
  const high = highest > 1 ? Math.max(5, Math.ceil(highest)) : 1;
  return rating >= low && rating <= high
    ? undefined
    : `is ${rating}, but the model's ratings run from ${low} to ${high}`;
}
