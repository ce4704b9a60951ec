// How a model recognises the rows that it was trained on, without keeping them.
//
// Hashes are saved with models, so neither `hashRows` nor the choice of columns may ever change. Each row has two
// hashes: one of its feature values, and one of those values with its id. The label is in neither, since a row is
// no newer for being relabelled.
import { mix } from "../../compute/random.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import type { PackedIds } from "../../core/id-index.js";
import { sharedArray } from "../../core/memory.js";
import { computeSum } from "../../core/sums.js";
import type { FeatureRows } from "../../io/readers/features.js";
import type { Dataset } from "../data/dataset.js";
import { usedColumns } from "../predict.js";
import type { ClassifierState, RowHashes } from "../state.js";

/** More columns than this would take longer to hash and tell no more rows apart. */
const MAX_COLUMNS = 64;
/** Among many rows a few hashes collide, so a smaller share of copies than this is put down to chance. */
const MIN_COPIED_SHARE = 0.001;

interface HashJob {
  columns: Float32Array[];
  rows: Int32Array;
  ids: PackedIds;
  /** Each row's position in `ids`, where ids repeat. */
  idCodes?: Int32Array;
}

function hashRows({ columns, rows, ids, idCodes }: HashJob): RowHashes {
  const values = sharedArray(Uint32Array, rows.length);
  for (const column of columns) {
    const bits = new Uint32Array(column.buffer, column.byteOffset, column.length);
    for (let at = 0; at < rows.length; at++) {
      const value = column[rows[at]];
      // Zero and NaN each have several bit patterns.
      const word = value === 0 ? 0 : Number.isNaN(value) ? -1 : bits[rows[at]];
      values[at] = mix((mix(values[at]) + word + 1) | 0);
    }
  }
  const withIds = sharedArray(Uint32Array, rows.length);
  for (let at = 0; at < rows.length; at++) {
    const id = idCodes?.[rows[at]] ?? rows[at];
    let hash = values[at];
    for (let byte = ids.offsets[id]; byte < ids.offsets[id + 1]; byte++) hash = mix(hash + ids.bytes[byte]);
    withIds[at] = hash;
  }
  return { values, withIds };
}

export function hashAndSortRows(job: HashJob): RowHashes {
  const { values, withIds } = hashRows(job);
  return { values: values.sort(), withIds: withIds.sort() };
}

function includesHash(sorted: Uint32Array, hash: number): boolean {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < hash) low = middle + 1;
    else high = middle;
  }
  return sorted[low] === hash;
}

/**
 * 1 for each row that has the id and the values of a training row. Equal values under other ids count too, as when
 * a table is renumbered or files are moved, unless they are no more common than among the training rows themselves.
 */
export function matchHashes({ known, ...job }: HashJob & { known: RowHashes }): Uint8Array {
  const { values, withIds } = hashRows(job);
  const hasSameValues = Uint8Array.from(values, (hash) => Number(includesHash(known.values, hash)));
  const isSame = hasSameValues.map((same, at) => same && Number(includesHash(known.withIds, withIds[at])));
  const others = values.length - computeSum(isSame);
  const copies = computeSum(hasSameValues) - computeSum(isSame);
  const twins = known.values.filter((hash, at, all) => hash === all[at - 1] || hash === all[at + 1]);
  const expected = (others * twins.length) / known.values.length;
  const mostByChance = Math.max(MIN_COPIED_SHARE * others, 1.5 * expected + 4 * Math.sqrt(expected));
  return copies > mostByChance ? hasSameValues : isSame;
}

function createJob(state: ClassifierState, { columns, rows }: Dataset, table: FeatureRows): HashJob {
  const used = usedColumns(state);
  const step = Math.ceil(used.length / MAX_COLUMNS);
  return {
    columns: used.filter((_, at) => at % step === 0).map((position) => columns[position]),
    rows,
    ids: (table.rowIds?.names ?? table.ids).pack(),
    idCodes: table.rowIds?.codes,
  };
}

export function hashTrainingRows(
  state: ClassifierState,
  train: Dataset,
  table: FeatureRows,
  control: Control,
): Promise<RowHashes> {
  return runTask({ module: import.meta.url, run: hashAndSortRows }, createJob(state, train, table), control);
}

/** 1 for each row of `test` that the model was trained on; undefined if the model keeps no hashes. */
export async function findTrainingRows(
  state: ClassifierState,
  test: Dataset,
  table: FeatureRows,
  control: Control,
): Promise<Uint8Array | undefined> {
  if (!state.trainingRows) return undefined;
  const job = { ...createJob(state, test, table), known: state.trainingRows };
  return runTask({ module: import.meta.url, run: matchHashes }, job, control);
}
