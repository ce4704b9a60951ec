// A model's metrics against held-out rows, computed on all cores.
import { setImmediate } from "node:timers/promises";
import { splitRange } from "../../compute/ranges.js";
import { runTask, runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";
import {
  sumUsers,
  type UserScores,
  type Estimate,
  estimateRatio,
  estimateMae,
  estimateRmse,
} from "../../metrics/over-users.js";
import type { HeldOut } from "../data/split.js";
import type { FittedModel } from "../fitted.js";
import type { Feedback } from "../models/kind.js";
import { chooseUsers, type Coverage, type UserSampling, type EvalData } from "./cases.js";
import { type PopularityBaseline, fitPopularityBaseline, type Ranker } from "./rankers.js";
import { MAP_LENGTH } from "./metric-keys.js";
import { createConfusion, type PlayConfusion, evaluateBatch, evaluateRanker } from "./batch.js";

export { fitPopularityBaseline, chooseUsers, evaluateBatch };

export interface Scores {
  /** A metric that the data leaves undefined is null. */
  metrics: Record<string, number | null>;
  /** 95% intervals over users. */
  intervals: Record<string, [low: number, high: number]>;
  confusion?: PlayConfusion;
  /** For each metric but coverage, the scores of the users evaluated, in their order. */
  byUser: Record<string, UserScores>;
}

export interface MetricRequest {
  /** Keys such as "ndcg@10". Only what they need is computed. */
  metrics: string[];
  mapLength?: number;
  /** The list length of a confusion matrix. */
  confusionAt?: number;
}

/** Held-out rows with the users chosen to be evaluated, so that every model meets the same ones. */
export interface EvalSet {
  data: EvalData;
  users: Int32Array;
  coverage: Coverage;
}

const SCORES_PER_BATCH = 2 ** 25;
const USERS_PER_BATCH = { least: 48, most: 240 };

export async function buildEvalSet(
  feedback: Feedback,
  { test, revealed, revealedOrder, isLiang, excluded }: HeldOut,
  { evalUsers, seed }: UserSampling,
  control: Control,
): Promise<EvalSet> {
  const data = { feedback, test, revealed, revealedOrder, isLiang, excluded };
  const task = { module: import.meta.url, run: chooseUsers };
  return { data, ...(await runTask(task, { data, evalUsers, seed }, control)) };
}

function addConfusion(total: PlayConfusion, part: PlayConfusion): PlayConfusion {
  for (const cell of ["truePositives", "falsePositives", "falseNegatives", "trueNegatives"] as const) {
    total[cell] += part[cell];
  }
  return total;
}

function estimateMetric(key: string, scores: UserScores): Estimate {
  const estimate = key === "rmse" ? estimateRmse : key === "mae" ? estimateMae : estimateRatio;
  return estimate(sumUsers(scores));
}

const estimateCoverage = (listed: Uint8Array): Estimate => ({
  value: listed.reduce((count, flag) => count + flag, 0) / listed.length,
});

/** A `Ranker` holds functions, which cannot go to other threads, so it works on this one. `step` turns on progress reports. */
export async function scoreEvalSet(
  model: FittedModel | PopularityBaseline | Ranker,
  { data, users }: EvalSet,
  { metrics, mapLength = MAP_LENGTH, confusionAt = 0 }: MetricRequest,
  control: Control,
  step?: string,
): Promise<Scores> {
  const songs = data.feedback.matrix.columns;
  const listed = Object.fromEntries(
    metrics.filter((key) => key.startsWith("coverage")).map((key) => [key, sharedArray(Uint8Array, songs)]),
  );
  const size = Math.max(USERS_PER_BATCH.least, Math.min(USERS_PER_BATCH.most, SCORES_PER_BATCH / songs));
  const allocate = (): Float64Array => sharedArray(Float64Array, users.length);
  const byUser = Object.fromEntries(
    metrics.filter((key) => !listed[key]).map((key) => [key, { x: allocate(), w: allocate() }]),
  );
  const batches = splitRange(users.length, size).map(({ start, end }) => ({
    ...{ data, metrics, mapLength, confusionAt, listed },
    users: users.subarray(start, end),
    byUser: Object.fromEntries(
      Object.entries(byUser).map(([key, { x, w }]) => [
        key,
        { x: x.subarray(start, end), w: w.subarray(start, end) },
      ]),
    ),
  }));
  let parts: PlayConfusion[] = [];
  if ("rank" in model) {
    for (const batch of batches) {
      await setImmediate();
      control.signal?.throwIfAborted();
      parts.push(evaluateRanker(model, batch));
      if (step) control.onProgress?.({ step, done: parts.length, total: batches.length });
    }
  } else {
    const inputs = batches.map((batch) => ({ ...batch, model }));
    parts = await runTasks({ module: import.meta.url, run: evaluateBatch }, inputs, control, step);
  }

  const scores: Scores = {
    byUser,
    metrics: {},
    intervals: {},
    ...(confusionAt > 0 && { confusion: parts.reduce(addConfusion, createConfusion(confusionAt)) }),
  };
  for (const key of metrics) {
    const { value, interval } = listed[key]
      ? estimateCoverage(listed[key])
      : estimateMetric(key, byUser[key]);
    scores.metrics[key] = value;
    if (interval) scores.intervals[key] = interval;
  }
  return scores;
}

/** The scores of recommending the songs with most listeners, and of predicting the mean value. */
export async function scoreBaseline(
  evalSet: EvalSet,
  request: MetricRequest,
  control: Control,
): Promise<Scores> {
  const task = { module: import.meta.url, run: fitPopularityBaseline };
  return scoreEvalSet(await runTask(task, evalSet.data.feedback.matrix, control), evalSet, request, control);
}
