// Which held-out rows can be scored, and for which users.
import { Random, streamSeed } from "../../compute/random.js";
import { getRow, type SparseRow } from "../../compute/sparse.js";
import { sharedArray } from "../../core/memory.js";
import { mergeSkipped, type Skipped } from "../../io/tables.js";
import type { GroupMembers } from "../content/signals.js";
import { rowLength } from "../data/select.js";
import type { HeldOut } from "../data/split.js";
import type { Feedback, Listener } from "../models/kind.js";

export type EvalData = HeldOut & {
  feedback: Feedback;
  /** The artists of the training songs, and the least share of a list that new ones are to get. */
  newArtists?: { artists: GroupMembers; share: number };
};

/** One user's test. */
export interface TestCase {
  listener: Listener;
  /** The songs that are no candidates, rising: the history, and any others that the user is known to have heard. */
  excluded: Int32Array;
  /** The held-out rows whose song is in training: what rating errors are measured on. */
  rated: SparseRow;
  /** The songs of T that are candidates, rising, and their counts or ratings. */
  targets: number[];
  weights: number[];
  /** The size of T, with the songs that training never saw. */
  relevant: number;
  /** Rows that are not in T. */
  heard: number;
  disliked: number;
}

/** What an evaluation covered. Rows are counted over all test users, sampled or not. */
export interface Coverage {
  /** The users evaluated: a seeded sample, where they are fewer than `testUsers`. */
  users: number;
  testUsers: number;
  /** Held-out pairs of a user and a song. */
  rows: number;
  /** Those that no ranking metric could use. */
  unscored: Skipped;
  /** Those whose song training never saw. They are misses in a list, and left out of ROEM, AUROC, RMSE and MAE. */
  unseenSongRows: number;
}

const isFoldedIn = ({ revealed }: EvalData, row: number): boolean =>
  revealed !== undefined && rowLength(revealed, row) > 0;

function isInTraining(data: EvalData, row: number): boolean {
  if (isFoldedIn(data, row)) return true;
  const { matrix } = data.feedback;
  // A model imported without its history has nothing but empty rows, and yet knows its users.
  return row < matrix.rows && (rowLength(matrix, row) > 0 || matrix.indices.length === 0);
}

function getListener(data: EvalData, row: number): Listener {
  const { feedback, revealed, revealedOrder: order } = data;
  if (!revealed || !isFoldedIn(data, row)) return { user: row, history: getRow(feedback.matrix, row) };
  return {
    history: getRow(revealed, row),
    sequence: order?.songs.subarray(order.offsets[row], order.offsets[row + 1]),
  };
}

export function buildTestCase(data: EvalData, row: number): TestCase {
  const { feedback, test } = data;
  const listener = getListener(data, row);
  const { history } = listener;
  const excluded = data.excluded ? getRow(data.excluded, row).indices : history.indices;
  const { indices, values } = getRow(test, row);
  const [targets, weights]: number[][] = [[], []];
  let [heard, disliked, known, next] = [0, 0, 0, 0];
  for (let at = 0; at < indices.length; at++) {
    const song = indices[at];
    const isKnown = song < feedback.matrix.columns;
    if (isKnown) known++;
    while (next < history.indices.length && history.indices[next] < song) next++;
    if (next < history.indices.length && history.indices[next] === song) heard++;
    else if (!feedback.explicit && values[at] <= 0) disliked++;
    else if (isKnown) {
      targets.push(song);
      weights.push(values[at]);
    }
  }
  const rated = { indices: indices.subarray(0, known), values: values.subarray(0, known) };
  return {
    listener,
    excluded,
    rated,
    targets,
    weights,
    relevant: indices.length - heard - disliked,
    heard,
    disliked,
  };
}

const MIN_SAMPLE = 10_000;
const SCORES_BY_DEFAULT = 2 ** 30;

export interface UserSampling {
  evalUsers?: number | "all";
  seed: number;
}

export function countUsersToEvaluate(
  testUsers: number,
  songs: number,
  evalUsers: UserSampling["evalUsers"],
): number {
  const affordable = Math.max(MIN_SAMPLE, Math.floor(SCORES_BY_DEFAULT / songs));
  return evalUsers === "all" ? testUsers : Math.min(testUsers, evalUsers ?? affordable);
}

/** The rows of the test matrix to evaluate, in random order, and what they cover. */
export function chooseUsers({ data, evalUsers, seed }: UserSampling & { data: EvalData }): {
  users: Int32Array;
  coverage: Coverage;
} {
  const { test, feedback } = data;
  const eligible = sharedArray(Int32Array, test.rows);
  let [testUsers, unknownUserRows, heard, disliked, unseenSongRows] = [0, 0, 0, 0, 0];
  for (let row = 0; row < test.rows; row++) {
    if (rowLength(test, row) === 0) continue;
    if (!isInTraining(data, row)) {
      unknownUserRows += rowLength(test, row);
      continue;
    }
    const found = buildTestCase(data, row);
    heard += found.heard;
    disliked += found.disliked;
    unseenSongRows += found.relevant - found.targets.length;
    if (found.relevant > 0 || (feedback.explicit && found.rated.indices.length > 0))
      eligible[testUsers++] = row;
  }
  // Held-out users are a sample already, and of the size that a comparison calls for.
  const sampleSize = evalUsers ?? (data.isLiang ? "all" : undefined);
  const count = countUsersToEvaluate(testUsers, feedback.matrix.columns, sampleSize);
  const users = new Random(streamSeed(seed, 3)).shuffle(eligible.subarray(0, testUsers)).subarray(0, count);
  const unscored = mergeSkipped({
    "user not in training": unknownUserRows,
    "song already in the user's history": heard,
    "count of 0 or less": disliked,
  });
  return {
    users,
    coverage: { users: count, testUsers, rows: test.indices.length, unscored, unseenSongRows },
  };
}
