// Unplayed songs in a model's state. They follow the played ones in its ids and names.
import { alignedMatrix, denseRow } from "../../compute/dense.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { resizeArray, sequence } from "../../core/memory.js";
import { mergeIds } from "../../io/columns/texts.js";
import { pluralize, formatList, quote } from "../../core/text.js";
import { reportSkipped } from "../../io/readers/skipped.js";
import type { Features } from "../../io/tables.js";
import { NAME_COLUMNS, type NameColumns } from "../catalogue/columns.js";
import { positionsWhere } from "../data/numbering.js";
import type { AlsState } from "../models/als/state.js";
import type { Factors } from "../models/kind.js";
import type { RecommenderState } from "../state.js";
import { placeSongs, type FeatureMap } from "./placement.js";

export type UnplayedSongs = {
  map: FeatureMap;
  /** A row for each song, like the model's own. */
  factors: Float32Array;
  /** The mean of the users' factors, which stands in for someone who is unknown. */
  typicalUser: Float32Array;
};

export const playedCount = ({ histories }: RecommenderState): number => histories.columns;

export function requireUnplayed({ unplayed }: RecommenderState): UnplayedSongs {
  if (unplayed) return unplayed;
  throw new InputError("This model cannot place songs that nobody has played. Train als with `features`.");
}

/** The factors of any song, played or not. */
export function songRow(state: RecommenderState, { items, width }: Factors, song: number): Float32Array {
  const played = playedCount(state);
  return song < played
    ? denseRow(items, width, song)
    : denseRow(requireUnplayed(state).factors, width, song - played);
}

/** The names of the first `songs` songs. Songs beyond the last get none. */
function resizeNames(names: NameColumns, songs: number): NameColumns {
  const changed: NameColumns = {
    predictedGenres: names.predictedGenres && resizeArray(names.predictedGenres, songs),
  };
  for (const name of NAME_COLUMNS) {
    const column = names[name];
    changed[name] = column && {
      ...column,
      codes: resizeArray(column.codes, songs).fill(-1, column.codes.length),
    };
  }
  return changed;
}

/** For programs that know played songs only. */
export function withoutUnplayed(state: RecommenderState): RecommenderState {
  if (!state.unplayed) return state;
  const songs = playedCount(state);
  const items = IdIndex.unpack(state.items).select(sequence(songs)).pack();
  return { ...state, items, names: resizeNames(state.names, songs), unplayed: undefined };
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
  const names = resizeNames(state.names, items.size);
  return { ...state, items: items.pack(), names, unplayed: { ...unplayed, factors } };
}

/** Places the songs of a table that the model lacks. */
export async function addUnplayedSongs(
  state: RecommenderState,
  table: Features,
  control: Control,
): Promise<RecommenderState> {
  const { map, typicalUser } = requireUnplayed(state);
  const [{ items }, width] = [state.model as AlsState, typicalUser.length];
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
