// Unplayed songs in a model's state. They follow the played ones in its ids and names.
import { alignedMatrix, denseRow } from "../../compute/dense.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { gather, sequence } from "../../core/memory.js";
import { mergeIds } from "../../io/columns/texts.js";
import { pluralize, formatList, quote } from "../../core/text.js";
import { reportSkipped } from "../../io/readers/skipped.js";
import type { Features } from "../../io/tables.js";
import { selectNames } from "../catalogue/columns.js";
import { invertOrder, positionsWhere } from "../data/numbering.js";
import { getFactors } from "../fitted.js";
import type { Factors } from "../models/kind.js";
import { playedCount, type RecommenderState, toFittedModel } from "../state.js";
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

/** For programs that know played songs only. */
export function withoutUnplayed(state: RecommenderState): RecommenderState {
  if (!state.unplayed) return state;
  const songs = playedCount(state);
  const items = IdIndex.unpack(state.items).select(sequence(songs)).pack();
  return { ...state, items, names: selectNames(state.names, sequence(songs)), unplayed: undefined };
}

/** The state with more unplayed songs, whose `ids` it must not have yet. */
export function appendUnplayed(
  state: RecommenderState,
  ids: IdIndex,
  placed: Float32Array,
): RecommenderState {
  const [unplayed, known] = [requireUnplayed(state), IdIndex.unpack(state.items)];
  const items = known.select(sequence(known.size));
  mergeIds(items, ids.pack());
  let factors = placed;
  if (unplayed.factors.length > 0) {
    factors = alignedMatrix(unplayed.factors.length + placed.length, 1);
    factors.set(unplayed.factors);
    factors.set(placed, unplayed.factors.length);
  }
  const names = selectNames(state.names, sequence(items.size));
  return { ...state, items: items.pack(), names, unplayed: { ...unplayed, factors } };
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
  const rows = positionsWhere(positions.length, (row) => positions[row] < 0);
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
  const stillUnplayed = origins.slice(played).map((song) => song - playedCount(before));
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
