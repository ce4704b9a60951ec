import { bincount } from "../../compute/sparse.js";
import { gather, sharedFrom } from "../../core/memory.js";

/** Labelled rows of a feature table. A part of it differs only in `rows`, so splitting copies no features. */
export interface Dataset {
  names: string[];
  /** The table's own columns. These, `labels` and `groups` have an entry for every row of the table. */
  columns: Float32Array[];
  classes: string[];
  /** Positions in `classes`. */
  labels: Int32Array;
  /** Rows with the same number are never parted by a split. */
  groups?: Int32Array;
  /** The table's rows that belong to this set, rising. */
  rows: Int32Array;
}

/** The class of each row of the set, in its order. */
export function gatherLabels({ labels, rows }: Dataset): Int32Array {
  return gather(labels, rows);
}

export function countClasses(dataset: Dataset): Int32Array {
  return bincount(gatherLabels(dataset), dataset.classes.length);
}

/** The rows whose position in the set passes `test`. */
export function subset(dataset: Dataset, test: (position: number) => boolean): Dataset {
  const rows = dataset.rows.filter((_, position) => test(position));
  return { ...dataset, rows: sharedFrom(Int32Array, rows) };
}
