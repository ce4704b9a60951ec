import { bincount } from "../../compute/sparse.js";
import { gather, sharedArray, sharedFrom } from "../../core/memory.js";

/** Labelled rows of a feature table. A part of it differs only in `rows`, so splitting copies no features. */
export interface Dataset {
  names: string[];
  /** The table's own columns. These, `labels` and `groups` have an entry for every row of the table. */
  columns: Float32Array[];
  classes: string[];
  /** Positions in `classes`. */
  labels: Int32Array;
  /** For multi-label data: row `r` is in the classes `sets[codes[r]]`, and `labels` has the rarest of them. */
  labelSets?: { codes: Int32Array; sets: number[][] };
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

/** Multi-label data as two classes: the rows without class `k`, and those with it. */
export function binarise({ labelSets, ...dataset }: Dataset, k: number): Dataset {
  const labels = sharedArray(Int32Array, dataset.labels.length);
  for (const row of dataset.rows) labels[row] = Number(labelSets?.sets[labelSets.codes[row]].includes(k));
  return { ...dataset, classes: [`not ${dataset.classes[k]}`, dataset.classes[k]], labels };
}

/** The rows in each class, where a row of multi-label data counts in all of its classes. */
export function countMembers(dataset: Dataset): Int32Array {
  if (!dataset.labelSets) return countClasses(dataset);
  const { codes, sets } = dataset.labelSets;
  const counts = new Int32Array(dataset.classes.length);
  for (const row of dataset.rows) for (const k of sets[codes[row]]) counts[k]++;
  return counts;
}
