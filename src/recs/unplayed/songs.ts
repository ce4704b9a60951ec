// Unplayed songs in a model's state. They follow the played ones in its ids and its catalogue.
import { alignedMatrix, denseRow } from "../../compute/dense.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { concatIds, IdIndex } from "../../core/id-index.js";
import { gather, resizeArray, sequence } from "../../core/memory.js";
import { pluralize, formatList, quote } from "../../core/text.js";
import { reportSkipped } from "../../io/readers/skipped.js";
import type { ExtractorInfo, Features } from "../../io/tables.js";
import { growSongs, selectSongs } from "../../catalogue/changes.js";
import { assignClusters } from "../content/sound.js";
import { concatPositions, invertOrder, positionsWhere } from "../data/numbering.js";
import { getFactors } from "../fitted.js";
import type { Factors } from "../models/kind.js";
import { playedCount, type RecommenderState, placedCount, toFittedModel } from "../state.js";
import { placeSongs, pointWidth, selectSpaceColumns, type UnplayedSongs } from "./placement.js";

export function requireUnplayed({ unplayed }: RecommenderState): UnplayedSongs {
  if (unplayed) return unplayed;
  throw new InputError("This model cannot place songs that nobody has played. Train als with `features`.");
}

/** The features that a model reads of a new song, and what computed them. */
export function requireFeatures(state: RecommenderState): {
  features: string[];
  extractors?: ExtractorInfo[];
} {
  const sound = state.content?.sound;
  if (sound) return { features: sound.space.features, extractors: sound.extractors };
  const { map, extractors } = requireUnplayed(state);
  return { features: map.features, extractors };
}

/** The factors of any song. An unplayed one that was not placed has zeros. */
export function getSongFactors(
  state: RecommenderState,
  { items, width }: Factors,
  song: number,
): Float32Array {
  const played = playedCount(state);
  if (song >= placedCount(state)) return new Float32Array(width);
  return song < played
    ? denseRow(items, width, song)
    : denseRow(requireUnplayed(state).factors, width, song - played);
}

/** The state with only its first `count` songs, which must include the played ones. */
export function keepFirstSongs(state: RecommenderState, count: number): RecommenderState {
  const ids = IdIndex.unpack(state.items);
  if (count === ids.size) return state;
  const songs = sequence(count);
  const unplayed = count > playedCount(state) ? state.unplayed : undefined;
  return {
    ...state,
    items: ids.select(songs).pack(),
    catalogue: selectSongs(state.catalogue, songs),
    unplayed,
  };
}

/** The state with those of `ids` that it lacks at the end of its songs. The catalogue knows nothing of them yet. */
export function appendSongs(state: RecommenderState, ids: IdIndex): RecommenderState {
  const known = IdIndex.unpack(state.items);
  const positions = ids.positionsIn(known);
  const added = positionsWhere(ids.size, (at) => positions[at] < 0);
  if (added.length === 0) return state;
  const items = concatIds([state.items, ids.select(added).pack()]);
  return { ...state, items, catalogue: growSongs(state.catalogue, known.size + added.length) };
}

/** The state with more placed songs. Their `ids` are new, or known only to the catalogue. */
export function appendUnplayed(
  state: RecommenderState,
  ids: IdIndex,
  placed: Float32Array,
): RecommenderState {
  const unplayed = requireUnplayed(state);
  const known = IdIndex.unpack(state.items);
  const head = sequence(placedCount(state));
  const moved = ids.positionsIn(known);
  const places = invertOrder(moved, known.size);
  const tail = positionsWhere(known.size, (song) => song >= head.length && places[song] < 0);
  const items = concatIds([known.select(head), ids, known.select(tail)].map((part) => part.pack()));
  let factors = placed;
  if (unplayed.factors.length > 0) {
    factors = alignedMatrix(unplayed.factors.length + placed.length, 1);
    factors.set(unplayed.factors);
    factors.set(placed, unplayed.factors.length);
  }
  const catalogue = selectSongs(state.catalogue, concatPositions(concatPositions(head, moved), tail));
  return { ...state, items, catalogue, unplayed: { ...unplayed, factors } };
}

/** Places the songs of a table that the model has neither plays nor features of, and finds their clusters. */
export async function addUnplayedSongs(
  state: RecommenderState,
  table: Features,
  control: Control,
): Promise<RecommenderState> {
  const missing = requireFeatures(state).features.filter((name) => !table.names.includes(name));
  if (missing.length > 0) {
    throw new InputError(
      `${table.source} has no numeric column named ${formatList(missing.map(quote), "or")}, which the model needs. ` +
        `Columns are matched by name.`,
    );
  }
  reportSkipped(table, control);
  const positions = table.ids.positionsIn(IdIndex.unpack(state.items));
  const isNew = (song: number): boolean =>
    song < 0 || (song >= placedCount(state) && !state.catalogue.soundClusters?.[song]);
  const rows = positionsWhere(positions.length, (row) => isNew(positions[row]));
  if (rows.length < positions.length) {
    const known = pluralize(positions.length - rows.length, "song");
    control.onNotice?.(`Left out ${known} of ${table.source} that the model already has.`);
  }
  const ids = table.ids.select(rows);
  const grown = state.unplayed
    ? appendUnplayed(state, ids, await placeRows(state, table, rows, control))
    : appendSongs(state, ids);
  if (!state.content?.sound) return grown;
  const clusters = await assignClusters(state.content.sound, table, rows, control);
  const all = IdIndex.unpack(grown.items);
  const soundClusters = resizeArray(grown.catalogue.soundClusters ?? new Uint8Array(0), all.size);
  ids.positionsIn(all).forEach((song, at) => (soundClusters[song] = clusters[at]));
  return { ...grown, catalogue: { ...grown.catalogue, soundClusters } };
}

function placeRows(
  state: RecommenderState,
  table: Features,
  rows: Int32Array,
  control: Control,
): Promise<Float32Array> {
  const { map } = requireUnplayed(state);
  const { items, width } = getFactors(toFittedModel(state));
  return placeSongs({ map, columns: selectSpaceColumns(table, map), rows, items, width }, control);
}

function gatherRows(matrix: Float32Array, width: number, rows: Int32Array): Float32Array {
  const picked = alignedMatrix(rows.length, width);
  rows.forEach((row, at) => picked.set(denseRow(matrix, width, row), at * width));
  return picked;
}

/** The unplayed songs after an update. `origins` has each song's earlier position, the `played` ones first. */
export function reindexUnplayed(
  before: RecommenderState,
  origins: Int32Array,
  played: number,
): UnplayedSongs | undefined {
  if (!before.unplayed) return undefined;
  const { map, factors, typicalUser } = before.unplayed;
  const references = gather(invertOrder(origins, playedCount(before)), map.references);
  const kept = positionsWhere(references.length, (at) => references[at] >= 0);
  const stillUnplayed = origins
    .slice(played)
    .filter((song) => song < placedCount(before))
    .map((song) => song - playedCount(before));
  return {
    ...before.unplayed,
    factors: gatherRows(factors, typicalUser.length, stillUnplayed),
    map: {
      ...map,
      neighbours: Math.min(map.neighbours, kept.length),
      references: gather(references, kept),
      scales: gather(map.scales, kept),
      points: gatherRows(map.points, pointWidth(map.features.length), kept),
    },
  };
}
