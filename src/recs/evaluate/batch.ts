// Every metric's sums over one batch of users.
import { addUser, createRatioSums, type RatioSums, addErrors } from "../../metrics/over-users.js";
import {
  aurocFromRanks,
  averagePrecisionOverList,
  averagePrecisionAt,
  cappedRecallAt,
  countHits,
  hitAt,
  type Hits,
  ndcgAt,
  toPercentile,
  precisionAt,
  recallAt,
  reciprocalRankAt,
} from "../../metrics/ranking.js";
import { type FittedModel, createScorer } from "../fitted.js";
import { type TestCase, buildTestCase, type EvalData } from "./cases.js";
import { type PopularityBaseline, createBaselineRanker, type Ranker, createModelRanker } from "./rankers.js";
import { isRatingMetric, parseMetric } from "./metric-keys.js";

/** Played against unplayed, summed over users. A user's top `k` count as predicted plays. */
export interface PlayConfusion {
  k: number;
  truePositives: number;
  falsePositives: number;
  falseNegatives: number;
  trueNegatives: number;
}

export interface EvalBatch {
  model: FittedModel | PopularityBaseline;
  data: EvalData;
  users: Int32Array;
  metrics: string[];
  mapLength: number;
  /** 0 for no confusion matrix. */
  confusionAt: number;
  /** For each coverage metric, a shared flag for each song that some list holds. */
  listed: Record<string, Uint8Array>;
}

export interface MetricTotals {
  byMetric: Record<string, RatioSums>;
  confusion: PlayConfusion;
}

export function createMetricTotals(metrics: string[], k: number): MetricTotals {
  return {
    byMetric: Object.fromEntries(
      [...metrics, "roem", "auroc", "rmse", "mae"].map((key) => [key, createRatioSums()]),
    ),
    confusion: { k, truePositives: 0, falsePositives: 0, falseNegatives: 0, trueNegatives: 0 },
  };
}

type ListMetric = { key: string; k: number; of: (hits: Hits, k: number) => number };

function selectListMetrics({ metrics, mapLength, data }: EvalBatch): ListMetric[] {
  const atK: Record<string, ListMetric["of"] | undefined> = {
    precision: precisionAt,
    recall: data.revealed ? cappedRecallAt : recallAt,
    ndcg: ndcgAt,
    hr: hitAt,
    mrr: reciprocalRankAt,
    map: averagePrecisionAt,
  };
  return metrics.flatMap((key) => {
    const { name, k = mapLength } = parseMetric(key);
    const of = key === "map" ? averagePrecisionOverList : atK[name];
    return of ? [{ key, k, of }] : [];
  });
}

function findHits({ targets, relevant }: TestCase, list: Int32Array, isTarget: Uint8Array): Hits {
  const places: number[] = [];
  for (const song of targets) isTarget[song] = 1;
  for (let place = 0; place < list.length; place++) if (isTarget[list[place]]) places.push(place);
  for (const song of targets) isTarget[song] = 0;
  return { places, relevant };
}

function addConfusion(confusion: PlayConfusion, hits: Hits, listed: number, unplayed: number): void {
  const found = countHits(hits, confusion.k);
  const wrong = Math.min(confusion.k, listed) - found;
  confusion.truePositives += found;
  confusion.falsePositives += wrong;
  confusion.falseNegatives += hits.relevant - found;
  confusion.trueNegatives += unplayed - wrong;
}

function addRanks(
  { byMetric }: MetricTotals,
  { weights }: TestCase,
  ranks: Float64Array,
  candidates: number,
): void {
  // ROEM = Σ r · percentile / Σ r
  let [weighted, total] = [0, 0];
  ranks.forEach((rank, at) => {
    weighted += Math.max(0, weights[at]) * toPercentile(rank, candidates);
    total += Math.max(0, weights[at]);
  });
  addUser(byMetric.roem, weighted, total);
  const auroc = aurocFromRanks(ranks, candidates);
  if (auroc !== null) addUser(byMetric.auroc, auroc);
}

function accumulateRankings(ranker: Ranker, cases: TestCase[], batch: EvalBatch, totals: MetricTotals): void {
  const songs = batch.data.feedback.matrix.columns;
  const listMetrics = selectListMetrics(batch);
  const coverages = Object.entries(batch.listed).map(([key, flags]) => ({
    k: parseMetric(key).k ?? 0,
    flags,
  }));
  const request = {
    length: Math.max(batch.confusionAt, ...[...listMetrics, ...coverages].map(({ k }) => k)),
    ranks: batch.metrics.includes("roem") || batch.metrics.includes("auroc"),
  };
  if (cases.length === 0 || (request.length === 0 && !request.ranks)) return;
  const isTarget = new Uint8Array(songs);
  ranker.rank(cases, request, (testCase, list, ranks) => {
    const hits = findHits(testCase, list, isTarget);
    const candidates = songs - testCase.listener.history.indices.length;
    for (const { key, k, of } of listMetrics) addUser(totals.byMetric[key], of(hits, k));
    for (const { k, flags } of coverages) for (const song of list.subarray(0, k)) flags[song] = 1;
    addConfusion(totals.confusion, hits, list.length, candidates - testCase.targets.length);
    if (ranks) addRanks(totals, testCase, ranks, candidates);
  });
}

export function evaluateBatch(batch: EvalBatch): MetricTotals {
  const { model, data, metrics } = batch;
  const ranker =
    "kind" in model
      ? createModelRanker(createScorer(model), data.feedback.matrix.columns)
      : createBaselineRanker(model);
  const cases = Array.from(batch.users, (row) => buildTestCase(data, row));
  const totals = createMetricTotals(metrics, batch.confusionAt);
  const rankable = cases.filter(({ relevant }) => relevant > 0);
  accumulateRankings(ranker, rankable, batch, totals);
  for (const testCase of metrics.some(isRatingMetric) ? cases : []) {
    const errors = ranker.predict(testCase).map((predicted, at) => predicted - testCase.rated.values[at]);
    addErrors(totals.byMetric.rmse, totals.byMetric.mae, errors);
  }
  return totals;
}
