// Unplayed songs in a model's state. They follow the played ones in its ids and its catalogue.
import { alignedMatrix, denseRow } from "../../compute/dense.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { concatIds, IdIndex } from "../../core/id-index.js";
import { gather, sequence } from "../../core/memory.js";
import { pluralize, formatList, quote } from "../../core/text.js";
import { reportSkipped } from "../../io/readers/skipped.js";
import type { Features } from "../../io/tables.js";
import { selectSongs } from "../../catalogue/changes.js";
import { concatPositions, invertOrder, positionsWhere } from "../data/numbering.js";
import { getFactors } from "../fitted.js";
import type { Factors } from "../models/kind.js";
import { playedCount, type RecommenderState, scoredCount, toFittedModel } from "../state.js";
import { placeSongs, pointWidth, type UnplayedSongs } from "./placement.js";

export function requireUnplayed({ unplayed }: RecommenderState): UnplayedSongs {
  if (unplayed) return unplayed;
  throw new InputError("This model cannot place songs that nobody has played. Train als with `features`.");
}

/** The factors of any song, played or not. */
export function getSongFactors(
  state: RecommenderState,
  { items, width }: Factors,
  song: number,
): Float32Array {
  const played = playedCount(state);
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

/** The state with more placed songs. Their `ids` are new, or known only to the catalogue. */
export function appendUnplayed(
  state: RecommenderState,
  ids: IdIndex,
  placed: Float32Array,
): RecommenderState {
  const unplayed = requireUnplayed(state);
  const known = IdIndex.unpack(state.items);
  const head = sequence(scoredCount(state));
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

/** Places the songs of a table that the model lacks. */
export async function addUnplayedSongs(
  state: RecommenderState,
  table: Features,
  control: Control,
): Promise<RecommenderState> {
  const { map } = requireUnplayed(state);
  const { items, width } = getFactors(toFittedModel(state));
  const missing = map.features.filter((name) => !table.names.includes(name));
  if (missing.length > 0) {
    throw new InputError(
      `${table.source} has no numeric column named ${formatList(missing.map(quote), "or")}, which the model needs. ` +
        `Columns are matched by name.`,
    );
  }
  reportSkipped(table, control);
  const positions = table.ids.positionsIn(IdIndex.unpack(state.items));
  const rows = positionsWhere(
    positions.length,
    (row) => positions[row] < 0 || positions[row] >= scoredCount(state),
  );
  if (rows.length < positions.length) {
    const known = pluralize(positions.length - rows.length, "song");
    control.onNotice?.(`Left out ${known} of ${table.source} that the model already has.`);
  }
  const columns = map.features.map((name) => table.columns[table.names.indexOf(name)]);
  return appendUnplayed(
    state,
    table.ids.select(rows),
    await placeSongs({ map, columns, rows, items, width }, control),
  );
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
    .filter((song) => song < scoredCount(before))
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
