// Ways to hold out part of a matrix for evaluation.
import { Random, streamSeed } from "../../compute/random.js";
import type { SparseMatrix } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sequence, sharedArray } from "../../core/memory.js";
import { assignFolds } from "../../tuning/folds.js";
import type { Sequences } from "../models/kind.js";
import { countNonZero, orderByCount } from "./numbering.js";
import { columnCounts, type Selection, select } from "./select.js";

/** What a model is evaluated against. */
export interface HeldOut {
  /** Rows and columns past those of training are users and songs that training never saw. */
  test: SparseMatrix;
  /** For each test user who is new to the model, the part of their history to fold in. Other rows are empty. */
  revealed?: SparseMatrix;
  /** The same plays in order, where a model reads that. */
  revealedOrder?: Sequences;
  /** Whether the protocol is that of Liang and others: every test user counts, and recall is capped at the list's length. */
  isLiang?: boolean;
  /** Each user's songs that no list may hold, where these are more than their history. */
  excluded?: SparseMatrix;
}

export interface MatrixSplit extends HeldOut {
  train: SparseMatrix;
  /** The column that each song had in the matrix that was split. */
  itemOrder: Int32Array;
}

const HELD = 1;

/** Marks `share` of each row's entries, rounded, and never a row's last one. */
export function markHeldOut(job: { offsets: Int32Array; share: number; seed: number }): Uint8Array {
  const { offsets, share } = job;
  const parts = sharedArray(Uint8Array, offsets[offsets.length - 1]);
  const random = new Random(job.seed);
  for (let row = 0; row + 1 < offsets.length; row++) {
    const start = offsets[row];
    const length = offsets[row + 1] - start;
    // Floyd's sampling: one draw for each entry marked.
    for (let last = length - Math.min(length - 1, Math.round(share * length)); last < length; last++) {
      const drawn = start + random.below(last + 1);
      parts[parts[drawn] === HELD ? start + last : drawn] = HELD;
    }
  }
  return parts;
}

/**
 * Songs by their popularity in training, and how many of them training has. Rankings break ties by
 * position, so an order that came from the whole matrix would give away which songs are held out.
 */
export async function orderByTrainingCounts(
  matrix: SparseMatrix,
  training: Selection,
  seed: number,
  control: Control,
): Promise<{ itemOrder: Int32Array; seen: Int32Array }> {
  const counts = await columnCounts(matrix, training, control);
  const itemOrder = orderByCount(counts, streamSeed(seed, 1));
  return { itemOrder, seen: itemOrder.subarray(0, countNonZero(counts)) };
}

/** Each entry's fold, with every user's entries spread evenly over the folds. */
export function assignUserFolds(matrix: SparseMatrix, folds: number, seed: number): Uint8Array {
  const userOf = sharedArray(Int32Array, matrix.indices.length);
  for (let user = 0; user < matrix.rows; user++)
    userOf.fill(user, matrix.offsets[user], matrix.offsets[user + 1]);
  return assignFolds(userOf, matrix.rows, folds, seed);
}

/** Holds out the entries whose number in `parts` is `part`. */
export async function splitByPart(
  matrix: SparseMatrix,
  { parts, part, seed }: { parts: Uint8Array; part: number; seed: number },
  control: Control,
): Promise<MatrixSplit> {
  const [rest, held] = [true, false].map((isRest) => ({ parts, part, isRest }));
  const { itemOrder, seen } = await orderByTrainingCounts(matrix, { portion: rest }, seed, control);
  const train = await select(matrix, { columns: seen, portion: rest }, control);
  const test = await select(matrix, { columns: itemOrder, portion: held }, control);
  return { train, test, itemOrder };
}

/** Holds out `share` of each user's songs. Everyone keeps at least one, so every test user is in training. */
export async function splitPerUser(
  matrix: SparseMatrix,
  share: number,
  seed: number,
  control: Control,
): Promise<MatrixSplit> {
  const job = { offsets: matrix.offsets, share, seed };
  const parts = await runTask({ module: import.meta.url, run: markHeldOut }, job, control);
  return splitByPart(matrix, { parts, part: HELD, seed }, control);
}

/**
 * Liang and others (2018): `users` validation users and as many test users stay out of training,
 * and `share` of each test user's songs is held out. Songs that training never saw are dropped.
 */
export async function splitByUsers(
  matrix: SparseMatrix,
  { users, share, seed }: { users: number; share: number; seed: number },
  control: Control,
): Promise<MatrixSplit & { testUsers: Int32Array; trainUsers: Int32Array }> {
  const shuffled = new Random(streamSeed(seed, 2)).shuffle(sequence(matrix.rows));
  const testUsers = shuffled.subarray(0, users).sort();
  const trainUsers = shuffled.subarray(2 * users).sort();
  const { seen } = await orderByTrainingCounts(matrix, { rows: trainUsers }, seed, control);
  const train = await select(matrix, { rows: trainUsers, columns: seen }, control);
  const newcomers = await select(matrix, { rows: testUsers, columns: seen }, control);
  const parts = markHeldOut({ offsets: newcomers.offsets, share, seed });
  const revealed = await select(newcomers, { portion: { parts, part: HELD, isRest: true } }, control);
  const test = await select(newcomers, { portion: { parts, part: HELD, isRest: false } }, control);
  return { train, test, revealed, isLiang: true, itemOrder: seen, testUsers, trainUsers };
}
