// A model's metrics against held-out rows, computed on all cores.
import { rangesOf } from "../../compute/ranges.js";
import { runTask, runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";
import { addTally, type Estimate, estimateOf } from "../../metrics/over-users.js";
import { maeOf, rmseOf } from "../../metrics/rating.js";
import type { HeldOut } from "../data/split.js";
import type { Fitted } from "../fitted.js";
import type { Feedback } from "../models/kind.js";
import { chooseUsers, type Coverage, type Sampling, type Setting } from "./cases.js";
import { type Baseline, baselineOf } from "./contestants.js";
import { MAP_LENGTH } from "./metric-keys.js";
import { emptyTallies, type PlayConfusion, type Tallies, tallyBatch } from "./tally.js";

export { baselineOf, chooseUsers, tallyBatch };

export interface Scores {
  /** A metric that the data leaves undefined is null. */
  metrics: Record<string, number | null>;
  /** 95% intervals over users. */
  intervals: Record<string, [low: number, high: number]>;
  confusion?: PlayConfusion;
}

export interface Wanted {
  /** Keys such as "ndcg@10". Only what they need is computed. */
  metrics: string[];
  mapLength?: number;
  /** The list length of a confusion matrix. */
  confusionAt?: number;
}

/** Held-out rows with the users chosen to be evaluated, so that every model meets the same ones. */
export interface Exam {
  setting: Setting;
  users: Int32Array;
  coverage: Coverage;
}

const SCORES_PER_BATCH = 2 ** 25;
const USERS_PER_BATCH = { least: 48, most: 240 };

export async function examOf(
  feedback: Feedback,
  { test, revealed }: HeldOut,
  { evalUsers, seed }: Sampling,
  control: Control,
): Promise<Exam> {
  const setting = { feedback, test, revealed };
  const task = { module: import.meta.url, run: chooseUsers };
  return { setting, ...(await runTask(task, { setting, evalUsers, seed }, control)) };
}

function addUp(total: Tallies, { byMetric, confusion }: Tallies): Tallies {
  for (const [key, tally] of Object.entries(byMetric)) addTally(total.byMetric[key], tally);
  for (const cell of ["truePositives", "falsePositives", "falseNegatives", "trueNegatives"] as const) {
    total.confusion[cell] += confusion[cell];
  }
  return total;
}

function estimateFor(key: string, { byMetric }: Tallies, listed: Uint8Array | undefined): Estimate {
  if (listed) return { value: listed.reduce((count, flag) => count + flag, 0) / listed.length };
  if (key === "rmse") return rmseOf(byMetric.rmse);
  return key === "mae" ? maeOf(byMetric.mae) : estimateOf(byMetric[key]);
}

/** `step` turns on progress reports. */
export async function scoreExam(
  subject: Fitted | Baseline,
  { setting, users }: Exam,
  { metrics, mapLength = MAP_LENGTH, confusionAt = 0 }: Wanted,
  control: Control,
  step?: string,
): Promise<Scores> {
  const songs = setting.feedback.matrix.columns;
  const listed = Object.fromEntries(
    metrics.filter((key) => key.startsWith("coverage")).map((key) => [key, sharedArray(Uint8Array, songs)]),
  );
  const size = Math.max(USERS_PER_BATCH.least, Math.min(USERS_PER_BATCH.most, SCORES_PER_BATCH / songs));
  const common = { subject, setting, metrics, mapLength, confusionAt, listed };
  const batches = rangesOf(users.length, size).map(({ start, end }) => ({
    ...common,
    users: users.subarray(start, end),
  }));
  const parts = await runTasks({ module: import.meta.url, run: tallyBatch }, batches, control, step);
  const total = parts.reduce(addUp, emptyTallies(metrics, confusionAt));

  const scores: Scores = {
    metrics: {},
    intervals: {},
    ...(confusionAt > 0 && { confusion: total.confusion }),
  };
  for (const key of metrics) {
    const { value, interval } = estimateFor(key, total, listed[key]);
    scores.metrics[key] = value;
    if (interval) scores.intervals[key] = interval;
  }
  return scores;
}

/** The scores of recommending the songs with most listeners, and of predicting the mean value. */
export async function scoreBaseline(exam: Exam, wanted: Wanted, control: Control): Promise<Scores> {
  const task = { module: import.meta.url, run: baselineOf };
  return scoreExam(await runTask(task, exam.setting.feedback.matrix, control), exam, wanted, control);
}

export async function evaluateFitted(
  fitted: Fitted,
  heldOut: HeldOut,
  options: Wanted & Sampling,
  control: Control,
): Promise<Scores> {
  return scoreExam(fitted, await examOf(fitted.feedback, heldOut, options, control), options, control);
}
