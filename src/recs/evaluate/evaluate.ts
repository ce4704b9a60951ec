// A model's metrics against held-out rows, computed on all cores.
import { splitRange } from "../../compute/ranges.js";
import { runTask, runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";
import {
  addRatioSums,
  type Estimate,
  estimateRatio,
  estimateMae,
  estimateRmse,
} from "../../metrics/over-users.js";
import type { HeldOut } from "../data/split.js";
import type { FittedModel } from "../fitted.js";
import type { Feedback } from "../models/kind.js";
import { chooseUsers, type Coverage, type UserSampling, type EvalData } from "./cases.js";
import { type PopularityBaseline, fitPopularityBaseline } from "./rankers.js";
import { MAP_LENGTH } from "./metric-keys.js";
import { createMetricTotals, type PlayConfusion, type MetricTotals, evaluateBatch } from "./batch.js";

export { fitPopularityBaseline, chooseUsers, evaluateBatch };

export interface Scores {
  /** A metric that the data leaves undefined is null. */
  metrics: Record<string, number | null>;
  /** 95% intervals over users. */
  intervals: Record<string, [low: number, high: number]>;
  confusion?: PlayConfusion;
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
  { test, revealed }: HeldOut,
  { evalUsers, seed }: UserSampling,
  control: Control,
): Promise<EvalSet> {
  const data = { feedback, test, revealed };
  const task = { module: import.meta.url, run: chooseUsers };
  return { data, ...(await runTask(task, { data, evalUsers, seed }, control)) };
}

function mergeTotals(total: MetricTotals, { byMetric, confusion }: MetricTotals): MetricTotals {
  for (const [key, sums] of Object.entries(byMetric)) addRatioSums(total.byMetric[key], sums);
  for (const cell of ["truePositives", "falsePositives", "falseNegatives", "trueNegatives"] as const) {
    total.confusion[cell] += confusion[cell];
  }
  return total;
}

function estimateMetric(key: string, { byMetric }: MetricTotals, listed: Uint8Array | undefined): Estimate {
  if (listed) return { value: listed.reduce((count, flag) => count + flag, 0) / listed.length };
  if (key === "rmse") return estimateRmse(byMetric.rmse);
  return key === "mae" ? estimateMae(byMetric.mae) : estimateRatio(byMetric[key]);
}

/** `step` turns on progress reports. */
export async function scoreEvalSet(
  model: FittedModel | PopularityBaseline,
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
  const common = { model, data, metrics, mapLength, confusionAt, listed };
  const batches = splitRange(users.length, size).map(({ start, end }) => ({
    ...common,
    users: users.subarray(start, end),
  }));
  const parts = await runTasks({ module: import.meta.url, run: evaluateBatch }, batches, control, step);
  const total = parts.reduce(mergeTotals, createMetricTotals(metrics, confusionAt));

  const scores: Scores = {
    metrics: {},
    intervals: {},
    ...(confusionAt > 0 && { confusion: total.confusion }),
  };
  for (const key of metrics) {
    const { value, interval } = estimateMetric(key, total, listed[key]);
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
