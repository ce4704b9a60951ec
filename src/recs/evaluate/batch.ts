// Every metric for each of one batch of users.
import { computeSum } from "../../core/sums.js";
import type { UserScores } from "../../metrics/over-users.js";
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
import { sortDistinct } from "../../lists/entries.js";
import type { Listener } from "../models/kind.js";
import { findKnownArtists, listSongsOfKnownArtists, raiseNewArtists } from "../ranking/new-artists.js";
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
  /** For every other metric, a shared place for each of `users`. */
  byUser: Record<string, UserScores | undefined>;
}

type Job = Omit<EvalBatch, "model">;

/** Notes one user's x and w, if the metric was asked for. */
type Recorder = (testCase: TestCase, key: string, x: number, w?: number) => void;

export const createConfusion = (k: number): PlayConfusion => ({
  k,
  truePositives: 0,
  falsePositives: 0,
  falseNegatives: 0,
  trueNegatives: 0,
});

type ListMetric = { key: string; k: number; of: (hits: Hits, k: number) => number };

function selectListMetrics({ metrics, mapLength, data }: Job): ListMetric[] {
  const atK: Record<string, ListMetric["of"] | undefined> = {
    precision: precisionAt,
    recall: data.isLiang ? cappedRecallAt : recallAt,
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

function recordRanks(record: Recorder, testCase: TestCase, ranks: Float64Array, candidates: number): void {
  const { weights } = testCase;
  // ROEM = Σ r · percentile / Σ r
  let weighted = 0;
  let total = 0;
  ranks.forEach((rank, at) => {
    weighted += Math.max(0, weights[at]) * toPercentile(rank, candidates);
    total += Math.max(0, weights[at]);
  });
  record(testCase, "roem", weighted, total);
  const auroc = aurocFromRanks(ranks, candidates);
  if (auroc !== null) record(testCase, "auroc", auroc);
}

/** Each case's best songs by artists who are new to them, where lists must give those a share. */
function rankNewArtists(
  ranker: Ranker,
  cases: TestCase[],
  { data }: Job,
  length: number,
): Map<Listener, Int32Array> {
  const lists = new Map<Listener, Int32Array>();
  if (!data.newArtists?.share) return lists;
  const { artists } = data.newArtists;
  const narrowed = cases.map((each) => ({
    ...each,
    excluded: sortDistinct([...each.excluded, ...listSongsOfKnownArtists(artists, each.listener.history)]),
  }));
  ranker.rank(narrowed, { length, ranks: false }, ({ listener }, list) => lists.set(listener, list.slice()));
  return lists;
}

function recordNewArtists(
  record: Recorder,
  testCase: TestCase,
  list: Int32Array,
  { data, metrics }: Job,
): void {
  if (!data.newArtists) return;
  const { artists } = data.newArtists;
  const known = findKnownArtists(artists, testCase.listener.history);
  for (const key of metrics.filter((each) => each.startsWith("newArtists"))) {
    const top = list.subarray(0, parseMetric(key).k);
    record(testCase, key, top.filter((song) => !known.has(artists.groupOf[song])).length, top.length);
  }
}

function recordRankings(ranker: Ranker, cases: TestCase[], batch: Job, record: Recorder): PlayConfusion {
  const confusion = createConfusion(batch.confusionAt);
  const songs = batch.data.feedback.matrix.columns;
  const listMetrics = selectListMetrics(batch);
  const coverages = Object.entries(batch.listed).map(([key, flags]) => ({
    k: parseMetric(key).k ?? 0,
    flags,
  }));
  const request = {
    length: Math.max(
      batch.confusionAt,
      ...listMetrics.map(({ k }) => k),
      ...batch.metrics.map((key) => parseMetric(key).k ?? 0),
    ),
    ranks: batch.metrics.includes("roem") || batch.metrics.includes("auroc"),
  };
  if (cases.length === 0 || (request.length === 0 && !request.ranks)) return confusion;
  const isTarget = new Uint8Array(songs);
  const freshLists = rankNewArtists(ranker, cases, batch, request.length);
  ranker.rank(cases, request, (testCase, best, ranks) => {
    const fresh = freshLists.get(testCase.listener);
    const places = fresh && raiseNewArtists(best, fresh, batch.data.newArtists?.share ?? 0);
    const list = places ? Int32Array.from(places, (at) => best[at] ?? fresh[at - best.length]) : best;
    recordNewArtists(record, testCase, list, batch);
    const hits = findHits(testCase, list, isTarget);
    const candidates = songs - testCase.excluded.length;
    for (const { key, k, of } of listMetrics) record(testCase, key, of(hits, k));
    for (const { k, flags } of coverages) for (const song of list.subarray(0, k)) flags[song] = 1;
    addConfusion(confusion, hits, list.length, candidates - testCase.targets.length);
    if (ranks) recordRanks(record, testCase, ranks, candidates);
  });
  return confusion;
}

/** Fills in `byUser` and `listed`, and gives the batch's confusion matrix. */
export function evaluateRanker(ranker: Ranker, batch: Job): PlayConfusion {
  const places = new Map(Array.from(batch.users, (row, at) => [buildTestCase(batch.data, row), at]));
  const cases = [...places.keys()];
  const record: Recorder = (testCase, key, x, w = 1) => {
    const scores = batch.byUser[key];
    const at = Number(places.get(testCase));
    if (!scores) return;
    scores.x[at] = x;
    scores.w[at] = w;
  };
  for (const testCase of batch.metrics.some(isRatingMetric) ? cases : []) {
    const errors = ranker.predict(testCase).map((predicted, at) => predicted - testCase.rated.values[at]);
    record(testCase, "rmse", computeSum(errors.map((error) => error * error)), errors.length);
    record(testCase, "mae", computeSum(errors.map(Math.abs)), errors.length);
  }
  return recordRankings(
    ranker,
    cases.filter(({ relevant }) => relevant > 0),
    batch,
    record,
  );
}

export function evaluateBatch({ model, ...batch }: EvalBatch): PlayConfusion {
  const songs = batch.data.feedback.matrix.columns;
  return evaluateRanker(
    "kind" in model ? createModelRanker(createScorer(model), songs) : createBaselineRanker(model),
    batch,
  );
}
