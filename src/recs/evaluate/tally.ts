// One batch of users' share of every metric.
import { addUser, emptyTally, type Tally } from "../../metrics/over-users.js";
import {
  aurocOfRanks,
  averagePrecision,
  averagePrecisionAt,
  cappedRecallAt,
  hitCount,
  type Hits,
  ndcgAt,
  percentileOf,
  precisionAt,
  recallAt,
} from "../../metrics/ranking.js";
import { addErrors } from "../../metrics/rating.js";
import { type Fitted, scorerOf } from "../fitted.js";
import { type Case, caseOf, type Setting } from "./cases.js";
import { type Baseline, baselineContestant, type Contestant, modelContestant } from "./contestants.js";
import { isRatingMetric, parseMetric } from "./metric-keys.js";

/** Played against unplayed, summed over users. A user's top `k` count as predicted plays. */
export interface PlayConfusion {
  k: number;
  truePositives: number;
  falsePositives: number;
  falseNegatives: number;
  trueNegatives: number;
}

export interface Batch {
  subject: Fitted | Baseline;
  setting: Setting;
  users: Int32Array;
  metrics: string[];
  mapLength: number;
  /** 0 for no confusion matrix. */
  confusionAt: number;
  /** For each coverage metric, a shared flag for each song that some list holds. */
  listed: Record<string, Uint8Array>;
}

export interface Tallies {
  byMetric: Record<string, Tally>;
  confusion: PlayConfusion;
}

export function emptyTallies(metrics: string[], k: number): Tallies {
  return {
    byMetric: Object.fromEntries(
      [...metrics, "roem", "auroc", "rmse", "mae"].map((key) => [key, emptyTally()]),
    ),
    confusion: { k, truePositives: 0, falsePositives: 0, falseNegatives: 0, trueNegatives: 0 },
  };
}

type ListMetric = { key: string; k: number; of: (hits: Hits, k: number) => number };

function listMetricsOf({ metrics, mapLength, setting }: Batch): ListMetric[] {
  const atK: Record<string, ListMetric["of"] | undefined> = {
    precision: precisionAt,
    recall: setting.revealed ? cappedRecallAt : recallAt,
    ndcg: ndcgAt,
    map: averagePrecisionAt,
  };
  return metrics.flatMap((key) => {
    const { name, k = mapLength } = parseMetric(key);
    const of = key === "map" ? averagePrecision : atK[name];
    return of ? [{ key, k, of }] : [];
  });
}

function hitsOf({ targets, relevant }: Case, list: Int32Array, isTarget: Uint8Array): Hits {
  const places: number[] = [];
  for (const song of targets) isTarget[song] = 1;
  for (let place = 0; place < list.length; place++) if (isTarget[list[place]]) places.push(place);
  for (const song of targets) isTarget[song] = 0;
  return { places, relevant };
}

function addConfusion(confusion: PlayConfusion, hits: Hits, listed: number, unplayed: number): void {
  const found = hitCount(hits, confusion.k);
  const wrong = Math.min(confusion.k, listed) - found;
  confusion.truePositives += found;
  confusion.falsePositives += wrong;
  confusion.falseNegatives += hits.relevant - found;
  confusion.trueNegatives += unplayed - wrong;
}

function addRanks({ byMetric }: Tallies, { weights }: Case, ranks: Float64Array, candidates: number): void {
  // ROEM = Σ r · percentile / Σ r
  let [weighted, total] = [0, 0];
  ranks.forEach((rank, at) => {
    weighted += Math.max(0, weights[at]) * percentileOf(rank, candidates);
    total += Math.max(0, weights[at]);
  });
  addUser(byMetric.roem, weighted, total);
  const auroc = aurocOfRanks(ranks, candidates);
  if (auroc !== null) addUser(byMetric.auroc, auroc);
}

function tallyRankings(contestant: Contestant, cases: Case[], batch: Batch, tallies: Tallies): void {
  const songs = batch.setting.feedback.matrix.columns;
  const listMetrics = listMetricsOf(batch);
  const coverages = Object.entries(batch.listed).map(([key, flags]) => ({
    k: parseMetric(key).k ?? 0,
    flags,
  }));
  const wanted = {
    length: Math.max(batch.confusionAt, ...[...listMetrics, ...coverages].map(({ k }) => k)),
    ranks: batch.metrics.includes("roem") || batch.metrics.includes("auroc"),
  };
  if (cases.length === 0 || (wanted.length === 0 && !wanted.ranks)) return;
  const isTarget = new Uint8Array(songs);
  contestant.rank(cases, wanted, (tested, list, ranks) => {
    const hits = hitsOf(tested, list, isTarget);
    const candidates = songs - tested.listener.history.indices.length;
    for (const { key, k, of } of listMetrics) addUser(tallies.byMetric[key], of(hits, k));
    for (const { k, flags } of coverages) for (const song of list.subarray(0, k)) flags[song] = 1;
    addConfusion(tallies.confusion, hits, list.length, candidates - tested.targets.length);
    if (ranks) addRanks(tallies, tested, ranks, candidates);
  });
}

export async function tallyBatch(batch: Batch): Promise<Tallies> {
  const { subject, setting, metrics } = batch;
  const contestant =
    "kind" in subject
      ? modelContestant(await scorerOf(subject), setting.feedback.matrix.columns)
      : baselineContestant(subject);
  const cases = Array.from(batch.users, (row) => caseOf(setting, row));
  const tallies = emptyTallies(metrics, batch.confusionAt);
  const rankable = cases.filter(({ relevant }) => relevant > 0);
  tallyRankings(contestant, rankable, batch, tallies);
  for (const tested of metrics.some(isRatingMetric) ? cases : []) {
    const errors = contestant.predict(tested).map((predicted, at) => predicted - tested.rated.values[at]);
    addErrors(tallies.byMetric.rmse, tallies.byMetric.mae, errors);
  }
  return tallies;
}
