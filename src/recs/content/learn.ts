// Learns the terms by maximum likelihood. A held-out song is taken to be drawn with a chance in proportion to
//
//   (max(0, base) + floor · length^b · listeners^e + Σ terms)^sharpness
//
// The floor and the sharpness are learnt and then dropped. They keep a signal from being credited with what mere
// popularity explains. Signals are tried one after another, and each is kept
// only if it makes held-out songs likelier beyond doubt and also raises NDCG@10.
import { minimise } from "../../compute/minimise.js";
import { computeSum } from "../../core/sums.js";
import { estimateDifference } from "../../metrics/over-users.js";
import { ndcgAt } from "../../metrics/ranking.js";
import { buildExamples, type Examples, type ValidationRows } from "./examples.js";
import {
  type CatalogueSignal,
  DEFAULT_SIGNALS,
  startTerm,
  type Term,
  WEIGHT,
  WEIGHT_COUNT,
} from "./model.js";

/** What validation showed about the catalogue, for played or for unplayed songs. */
export interface CatalogueValidation {
  /** The users whose held-out songs it learnt from. With too few, no signal is tried. */
  users: number;
  /** Their NDCG@10 without any signal, estimated from a sample of the songs. */
  baseScore: number | null;
  /** The signals in the order in which they were tried. `score` is NDCG@10 with this one and those kept before it. */
  signals: { signal: CatalogueSignal; isUsed: boolean; score: number | null }[];
}

export type LearntTerms = { terms: Term[]; validation: CatalogueValidation };

const MIN_USERS = 20;
/** The least share by which NDCG must rise. A term for played songs slows every list, so it must earn more. */
const MIN_GAIN = { played: 0.01, unplayed: 0.002 };
/** Pulls each parameter towards its start, as a Gaussian prior with this precision would. */
const PRIOR_PRECISION = 0.5;
const LIMITS = { iterations: 25, tolerance: 2e-3 };
/** The logarithms of the sharpness and of the floor, and the floor's powers of the length and the listeners. */
const SHARED_START = [Math.log(2), Math.log(0.1), 0, 0];
const MAX_EXPONENT = 30;
const TOP = 10;

type Signal = Examples["signals"][number];

/** A point holds `SHARED_START`'s parameters, and then each signal's weights. */
function readWeights(point: Float64Array, at: number): Float64Array {
  const start = SHARED_START.length + at * WEIGHT_COUNT;
  const weights = point.slice(start, start + WEIGHT_COUNT);
  // With a negative power, the faintest affinity would give the highest score.
  weights[WEIGHT.affinity] = Math.max(0, weights[WEIGHT.affinity]);
  return weights;
}

class Likelihood {
  /** After `evaluate`: each user's mean loss, and each row's sum of terms. */
  readonly losses: Float64Array;
  readonly sums: Float64Array;
  readonly #slopes: Float64Array;
  readonly #logs: Float64Array;
  readonly #floors: Float64Array;
  readonly #values: Float64Array[];

  constructor(
    readonly examples: Examples,
    readonly signals: Signal[],
  ) {
    const rows = examples.base.length;
    this.losses = new Float64Array(examples.hits.length);
    this.sums = new Float64Array(rows);
    this.#slopes = new Float64Array(rows);
    this.#logs = new Float64Array(rows);
    this.#floors = new Float64Array(rows);
    this.#values = signals.map((signal) => new Float64Array(signal.rows.length));
  }

  /** The sum of the users' losses. Its gradient is written to `gradient`. */
  evaluate(point: Float64Array, gradient: Float64Array): number {
    this.sums.fill(0);
    gradient.fill(0);
    this.signals.forEach((_, at) => this.#addTerm(at, readWeights(point, at)));
    for (let user = 0; user < this.losses.length; user++) this.#scoreUser(user, point, gradient);
    this.signals.forEach(({ rows, features }, at) => {
      const values = this.#values[at];
      const own = gradient.subarray(SHARED_START.length + at * WEIGHT_COUNT);
      for (let entry = 0; entry < rows.length; entry++) {
        const slope = this.#slopes[rows[entry]] * values[entry];
        for (let k = 0; k < WEIGHT_COUNT; k++) own[k] += slope * features[entry * WEIGHT_COUNT + k];
      }
      if (readWeights(point, at)[WEIGHT.affinity] === 0) own[WEIGHT.affinity] = 0;
    });
    return computeSum(this.losses);
  }

  #addTerm(at: number, weights: Float64Array): void {
    const { rows, features } = this.signals[at];
    const values = this.#values[at];
    for (let entry = 0; entry < rows.length; entry++) {
      let exponent = 0;
      for (let k = 0; k < WEIGHT_COUNT; k++) exponent += weights[k] * features[entry * WEIGHT_COUNT + k];
      values[entry] = Math.exp(Math.min(MAX_EXPONENT, exponent));
      this.sums[rows[entry]] += values[entry];
    }
  }

  /** Sets the user's loss, and its slope in each of their rows' sums. */
  #scoreUser(user: number, point: Float64Array, gradient: Float64Array): void {
    const { offsets, hits, logLengths, logListeners, base, counts } = this.examples;
    const { sums } = this;
    const logs = this.#logs;
    const slopes = this.#slopes;
    const start = offsets[user];
    const end = offsets[user + 1];
    const sharpness = Math.exp(point[0]);
    const floors = this.#floors;
    const logFloor = point[1] + point[2] * logLengths[user];
    let total = 0;
    for (let row = start; row < end; row++) {
      floors[row] = Math.exp(logFloor + point[3] * logListeners[row]);
      logs[row] = sharpness * Math.log(Math.max(0, base[row]) + floors[row] + sums[row]);
      slopes[row] = counts[row] * Math.exp(logs[row]);
      total += slopes[row];
    }
    let loss = Math.log(total);
    for (let row = start; row < end; row++) {
      const target = row < start + hits[user] ? 1 / hits[user] : 0;
      const error = slopes[row] / total - target;
      loss -= target * logs[row];
      slopes[row] = (error * sharpness) / (Math.max(0, base[row]) + floors[row] + sums[row]);
      gradient[0] += error * logs[row];
      gradient[1] += slopes[row] * floors[row];
      gradient[2] += slopes[row] * floors[row] * logLengths[user];
      gradient[3] += slopes[row] * floors[row] * logListeners[row];
    }
    this.losses[user] = Number.isFinite(loss) ? loss : Infinity;
  }
}

/**
 * The users' summed NDCG, split by what varies from one hold-out to another: by user, or for unplayed songs by song,
 * since one held-out hit moves every user's score. A song's place is estimated from how many songs the rows above
 * it stand for.
 */
function estimateNdcg({ examples, sums }: Likelihood): Float64Array {
  const { offsets, hits, base, songs, counts, isUnplayed } = examples;
  const shares = new Float64Array(
    isUnplayed ? songs.reduce((most, song) => Math.max(most, song + 1), 0) : hits.length,
  );
  hits.forEach((relevant, user) => {
    const rows = Array.from({ length: offsets[user + 1] - offsets[user] }, (_, at) => offsets[user] + at);
    rows.sort((a, b) => base[b] + sums[b] - (base[a] + sums[a]) || songs[a] - songs[b]);
    for (let at = 0, place = 0; at < rows.length && place < TOP; place += counts[rows[at++]]) {
      if (rows[at] >= offsets[user] + relevant) continue;
      shares[isUnplayed ? songs[rows[at]] : user] += ndcgAt({ places: [Math.floor(place)], relevant }, TOP);
    }
  });
  return shares;
}

type Fit = {
  signals: Signal[];
  point: Float64Array;
  losses: Float64Array;
  ndcgs: Float64Array;
  score: number;
};

/** Starts from `earlier`, which holds the first of the parameters. */
async function fitSignals(
  examples: Examples,
  signals: Signal[],
  earlier: ArrayLike<number> = [],
): Promise<Fit> {
  const likelihood = new Likelihood(examples, signals);
  const prior = Float64Array.from([
    ...SHARED_START,
    ...signals.flatMap(({ signal }) => startTerm(signal).weights),
  ]);
  const users = examples.hits.length;
  function evaluate(point: Float64Array, gradient: Float64Array): Promise<number> {
    let loss = likelihood.evaluate(point, gradient);
    point.forEach((value, at) => {
      loss += (PRIOR_PRECISION * (value - prior[at]) ** 2) / 2;
      gradient[at] = (gradient[at] + PRIOR_PRECISION * (value - prior[at])) / users;
    });
    return Promise.resolve(loss / users);
  }
  const start = prior.slice();
  start.set(earlier);
  const problem = { evaluate, l1: new Float64Array(prior.length), precondition: () => undefined };
  const { point } = await minimise(problem, start, LIMITS);
  likelihood.evaluate(point, new Float64Array(point.length));
  const ndcgs = estimateNdcg(likelihood);
  return { signals, point, losses: likelihood.losses, ndcgs, score: computeSum(ndcgs) / users };
}

/** Whether the mean rises by more than this share of the margin of its 95% interval. */
function rises(before: Float64Array, after: Float64Array, margins: number): boolean {
  const w = before.map(() => 1);
  const { difference, interval } = estimateDifference({ x: before, w }, { x: after, w });
  return difference !== null && interval !== undefined && difference > margins * (difference - interval[0]);
}

/** NDCG is far noisier than the likelihood, so about one standard error is asked of it. */
const isBetter = (fit: Fit, before: Fit, minGain: number): boolean =>
  rises(fit.losses, before.losses, 1) &&
  rises(before.ndcgs, fit.ndcgs, 0.5) &&
  fit.score > (1 + minGain) * before.score;

export async function learnTerms(job: ValidationRows): Promise<LearntTerms> {
  const examples = buildExamples(job);
  const users = examples.hits.length;
  const isDefault = (signal: CatalogueSignal): boolean => job.isUnplayed && DEFAULT_SIGNALS.includes(signal);
  if (users < MIN_USERS) {
    const signals = job.signals.map(({ signal }) => ({ signal, isUsed: isDefault(signal), score: null }));
    const terms = signals.filter(({ isUsed }) => isUsed).map(({ signal }) => startTerm(signal));
    return { terms, validation: { users, baseScore: null, signals } };
  }
  let best = await fitSignals(examples, []);
  const validation: CatalogueValidation = { users, baseScore: best.score, signals: [] };
  for (const tried of examples.signals) {
    const fit = await fitSignals(examples, [...best.signals, tried], best.point);
    const isUsed =
      isDefault(tried.signal) || isBetter(fit, best, MIN_GAIN[job.isUnplayed ? "unplayed" : "played"]);
    validation.signals.push({ signal: tried.signal, isUsed, score: fit.score });
    if (isUsed) best = fit;
  }
  const terms = best.signals.map(({ signal }, at) => ({ signal, weights: [...readWeights(best.point, at)] }));
  return { terms, validation };
}
