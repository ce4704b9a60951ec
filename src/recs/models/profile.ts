// The shape of the training data, from which models derive their defaults and estimate their work.
import { bincount, type SparseMatrix } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";

export interface DataShape {
  users: number;
  items: number;
  entries: number;
}

export interface DataProfile extends DataShape {
  explicit: boolean;
  /** Whether the values differ. If not, every way to weigh them gives the same model. */
  hasCounts: boolean;
  /** Σ (a user's songs)²: the steps in comparing all songs. */
  itemPairs: number;
  /** Σ (a song's listeners)²: the steps in comparing all users. */
  userPairs: number;
}

export const valuesDiffer = ({ values }: SparseMatrix): boolean =>
  values.some((value) => value !== values[0]);

type Data = { matrix: SparseMatrix; explicit: boolean };

export function measureProfile({ matrix, explicit }: Data): DataProfile {
  const { rows, columns, offsets, indices, values } = matrix;
  let itemPairs = 0;
  for (let user = 0; user < rows; user++) itemPairs += (offsets[user + 1] - offsets[user]) ** 2;
  const userPairs = bincount(indices, columns).reduce((total, count) => total + count ** 2, 0);
  const hasCounts = valuesDiffer(matrix);
  return { users: rows, items: columns, entries: values.length, explicit, hasCounts, itemPairs, userPairs };
}

export function profileData({ matrix, explicit }: Data, control: Control): Promise<DataProfile> {
  return runTask({ module: import.meta.url, run: measureProfile }, { matrix, explicit }, control);
}
