// Unplayed songs in a model's state. They follow the played ones in its ids and names.
import { alignedMatrix, denseRow } from "../../compute/dense.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { resized, sequence } from "../../core/memory.js";
import { mergeIds } from "../../io/columns/texts.js";
import { countOf, listOf, quote } from "../../core/text.js";
import { noticeSkipped } from "../../io/skipped-text.js";
import type { Features } from "../../io/tables.js";
import { NAME_COLUMNS, type NameColumns } from "../catalogue/columns.js";
import { positionsWhere } from "../data/numbering.js";
import type { AlsState } from "../models/als/state.js";
import type { Factors } from "../models/kind.js";
import type { RecommenderState } from "../state.js";
import { placeSongs, type SoundMap } from "./sound-map.js";

export type UnplayedSongs = {
  map: SoundMap;
  /** A row for each song, like the model's own. */
  factors: Float32Array;
  /** The mean of the users' factors, which stands in for someone who is unknown. */
  typicalUser: Float32Array;
};

export const playedCount = ({ histories }: RecommenderState): number => histories.columns;

export function unplayedOf({ unplayed }: RecommenderState): UnplayedSongs {
  if (unplayed) return unplayed;
  throw new InputError("This model cannot place songs that nobody has played. Train als with --features.");
}

/** The factors of any song, played or not. */
export function songRow(state: RecommenderState, { items, width }: Factors, song: number): Float32Array {
  const played = playedCount(state);
  return song < played
    ? denseRow(items, width, song)
    : denseRow(unplayedOf(state).factors, width, song - played);
}

/** The names of the first `songs` songs. Songs beyond the last get none. */
function resizedNames(names: NameColumns, songs: number): NameColumns {
  const changed: NameColumns = {
    predictedGenres: names.predictedGenres && resized(names.predictedGenres, songs),
  };
  for (const name of NAME_COLUMNS) {
    const column = names[name];
    changed[name] = column && {
      ...column,
      codes: resized(column.codes, songs).fill(-1, column.codes.length),
    };
  }
  return changed;
}

/** For programs that know played songs only. */
export function withoutUnplayed(state: RecommenderState): RecommenderState {
  if (!state.unplayed) return state;
  const songs = playedCount(state);
  const items = IdIndex.unpack(state.items).select(sequence(songs)).pack();
  return { ...state, items, names: resizedNames(state.names, songs), unplayed: undefined };
}

/** The state with more unplayed songs, whose `ids` it must not have yet. */
export function withPlaced(state: RecommenderState, ids: IdIndex, placed: Float32Array): RecommenderState {
  const [unplayed, known] = [unplayedOf(state), IdIndex.unpack(state.items)];
  const items = known.select(sequence(known.size));
  mergeIds(items, ids.pack());
  let factors = placed;
  if (unplayed.factors.length > 0) {
    factors = alignedMatrix(unplayed.factors.length + placed.length, 1);
    factors.set(unplayed.factors);
    factors.set(placed, unplayed.factors.length);
  }
  const names = resizedNames(state.names, items.size);
  return { ...state, items: items.pack(), names, unplayed: { ...unplayed, factors } };
}

/** Places the songs of a table that the model lacks. */
export async function withSongsOf(
  state: RecommenderState,
  table: Features,
  control: Control,
): Promise<RecommenderState> {
  const { map, typicalUser } = unplayedOf(state);
  const [{ items }, width] = [state.model as AlsState, typicalUser.length];
  const missing = map.features.filter((name) => !table.names.includes(name));
  if (missing.length > 0) {
    throw new InputError(
      `${table.source} has no numeric column named ${listOf(missing.map(quote), "or")}, which the model needs. ` +
        `Columns are matched by name.`,
    );
  }
  noticeSkipped(table, control);
  const positions = table.ids.positionsIn(IdIndex.unpack(state.items));
  const rows = positionsWhere(positions.length, (row) => positions[row] < 0);
  if (rows.length < positions.length) {
    const known = countOf(positions.length - rows.length, "song");
    control.onNotice?.(`Left out ${known} of ${table.source} that the model already has.`);
  }
  const columns = map.features.map((name) => table.columns[table.names.indexOf(name)]);
  return withPlaced(
    state,
    table.ids.select(rows),
    await placeSongs({ map, columns, rows, items, width }, control),
  );
}
