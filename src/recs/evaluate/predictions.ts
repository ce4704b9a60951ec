// What a model predicts for each user that it is scored on, for those who want to check or extend its scores.
import { splitRange } from "../../compute/ranges.js";
import { runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import type { Split } from "../data/hold-out.js";
import { createScorer, type FittedModel } from "../fitted.js";
import { buildTestCase, type EvalData } from "./cases.js";
import type { EvalSet } from "./evaluate.js";
import { createModelRanker } from "./rankers.js";

/** From a model of ratings, the user's held-out songs. From a model of plays, their list, best first. */
interface UserPredictions {
  /** In the split's test matrix. */
  row: number;
  items: number[];
  scores: number[];
  /** Each song's true rating; in a list, 1 for a held-out song and 0 for any other. */
  actual: number[];
}

export interface HeldOutPredictions {
  model: string;
  split: Split;
  explicit: boolean;
  users: UserPredictions[];
}

export interface PredictionSink {
  /** Where given, it receives the predictions of each model that is scored. */
  onPredictions?: (predictions: HeldOutPredictions) => void;
}

const USERS_PER_BATCH = 240;

export function predictBatch(batch: {
  fitted: FittedModel;
  data: EvalData;
  users: Int32Array;
  length: number;
}): UserPredictions[] {
  const { fitted, data, users, length } = batch;
  const ranker = createModelRanker(createScorer(fitted), data.feedback.matrix.columns);
  const rowOf = new Map(Array.from(users, (row) => [buildTestCase(data, row), row]));
  if (data.feedback.explicit) {
    return Array.from(rowOf, ([testCase, row]) => ({
      row,
      items: [...testCase.rated.indices],
      scores: [...ranker.predict(testCase)],
      actual: [...testCase.rated.values],
    }));
  }
  const lists: UserPredictions[] = [];
  ranker.rank([...rowOf.keys()], { length, ranks: false }, (testCase, list) => {
    const scores = ranker.predict({ ...testCase, rated: { ...testCase.rated, indices: list } });
    const actual = Array.from(list, (song) => Number(testCase.targets.includes(song)));
    lists.push({ row: Number(rowOf.get(testCase)), items: [...list], scores: [...scores], actual });
  });
  return lists;
}

/** `length` is that of the lists. */
export async function predictHeldOut(
  fitted: FittedModel,
  { split, evalSet: { data, users } }: { split: Split; evalSet: EvalSet },
  length: number,
  control: Control,
): Promise<HeldOutPredictions> {
  const batches = splitRange(users.length, USERS_PER_BATCH).map(({ start, end }) => ({
    fitted,
    data,
    users: users.subarray(start, end),
    length,
  }));
  const task = { module: import.meta.url, run: predictBatch };
  const parts = await runTasks(task, batches, control, `Predicting with ${fitted.kind}`);
  return { model: fitted.kind, split, explicit: data.feedback.explicit, users: parts.flat() };
}
