// Fits a blend: puts its members' scores on a common scale, and finds their weights. For the weights each
// member is scored once, on the few songs that decide the metric, and every mix is then tried on those alone.
import { Random } from "../../compute/random.js";
import { splitRange } from "../../compute/ranges.js";
import { getRow } from "../../compute/sparse.js";
import { runTask, runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { computeMean } from "../../core/sums.js";
import { ndcgAt } from "../../metrics/ranking.js";
import { buildTestCase, type EvalData, type TestCase } from "../evaluate/cases.js";
import type { EvalSet } from "../evaluate/evaluate.js";
import {
  type BlendComponent,
  type Calibration,
  computeScale,
  countPlayed,
  IDENTITY_CALIBRATION,
} from "../models/blend.js";
import type { Feedback, Listener, Scorer } from "../models/kind.js";
import { findBaseModel } from "../models/table.js";
import { listAt, rankTopK } from "../../lists/ranking.js";
import { songQueries } from "../ranking/queries.js";
import { selectTopK } from "../../compute/top-k.js";

const CALIBRATION_USERS = 400;
const CALIBRATION_SONGS = 10;

/** The line through log(best scores) against log(history length), by least squares. */
function fitLine(points: { length: number; score: number }[]): Calibration {
  if (points.length === 0) return IDENTITY_CALIBRATION;
  const [x, y] = [points.map(({ length }) => Math.log(length)), points.map(({ score }) => Math.log(score))];
  const [meanX, meanY] = [computeMean(x), computeMean(y)];
  const covariance = computeMean(x.map((value, at) => (value - meanX) * (y[at] - meanY)));
  // The small ridge keeps the slope near 0 where all histories have nearly one length.
  const lengthPower = covariance / (computeMean(x.map((value) => (value - meanX) ** 2)) + 0.05);
  return { offset: 0, scale: Math.min(1e20, Math.exp(lengthPower * meanX - meanY)), lengthPower };
}

/** What the model adds to a score to make it a rating: read off a newcomer's median song, which is not clipped. */
function findRatingOffset(scorer: Scorer, { matrix }: Feedback): number {
  const scores = new Float32Array(matrix.columns);
  scorer.scoreItems({ history: { indices: new Int32Array(0), values: new Float32Array(0) } }, scores);
  const middle = scores.sort()[scores.length >> 1];
  return (scorer.toRating?.(middle) ?? middle) - middle;
}

export function calibrate({
  model,
  state,
  feedback,
}: Pick<BlendComponent, "model" | "state"> & { feedback: Feedback }): Calibration {
  const { matrix } = feedback;
  const scorer = findBaseModel(model).scorer(state, feedback);
  if (feedback.explicit) return { ...IDENTITY_CALIBRATION, offset: findRatingOffset(scorer, feedback) };
  const random = new Random(0);
  const listeners = Array.from({ length: Math.min(matrix.rows, CALIBRATION_USERS) }, (_, at): Listener => {
    const user = matrix.rows > CALIBRATION_USERS ? random.below(matrix.rows) : at;
    return { user, history: getRow(matrix, user) };
  });
  const lists = rankTopK(songQueries(scorer, listeners, matrix.columns), CALIBRATION_SONGS);
  const points = listeners.map(({ history }, at) => ({
    length: countPlayed(history),
    score: computeMean(listAt(lists, at).scores),
  }));
  // A score that is nothing but rounding would drag the line down.
  const floor = 1e-3 * Math.max(0, ...points.map(({ score }) => score || 0));
  return fitLine(points.filter(({ score }) => score > floor));
}

export function calibrateAll(
  members: Pick<BlendComponent, "model" | "state">[],
  feedback: Feedback,
  control: Control,
): Promise<Calibration[]> {
  const inputs = members.map(({ model, state }) => ({ model, state, feedback }));
  return runTasks({ module: import.meta.url, run: calibrate }, inputs, control);
}

/** One user's songs that matter: those held out, then with `k` those that some member ranks high. */
interface CandidateScores {
  /** Song after song, each member's score on the common scale. */
  scores: Float32Array;
  /** The held-out songs' values. */
  truths: Float32Array;
  relevant: number;
}

/** Weights are judged by NDCG, or without `k` by squared error. */
type BlendingJob = { members: BlendComponent[]; k: number | undefined };

const USERS_PER_TASK = 200;
/** Lists this many times as long as the metric's hold more hits, so the weights that suit them fit less noise. */
const DEPTH_PER_PLACE = 3;
/** Weights are multiples of one in this many: finer ones would only fit noise. */
const STEPS = 20;
/** A member with less weight than this is not worth its time and space. */
const MIN_STEPS = 2;

/** `buffers` holds each member's scores for every song. */
function pickCandidates(
  tested: TestCase,
  { members, k }: BlendingJob,
  buffers: Float32Array[],
): CandidateScores {
  const { listener, rated, targets, relevant } = tested;
  const songs = new Set<number>(k ? targets : rated.indices);
  const truths = k ? Float32Array.from(tested.weights) : rated.values.slice();
  for (const scores of k ? buffers : []) {
    for (const heard of listener.history.indices) scores[heard] = -Infinity;
    for (const song of selectTopK(scores, DEPTH_PER_PLACE * (k ?? 0))) songs.add(song);
  }
  const scores = new Float32Array(songs.size * members.length);
  for (const [at, { calibration }] of members.entries()) {
    const factor = computeScale(calibration, listener.history);
    let place = at;
    for (const song of songs) {
      scores[place] = calibration.offset + factor * buffers[at][song];
      place += members.length;
    }
  }
  return { scores, truths, relevant };
}

export function collectCandidates({
  data,
  users,
  ...job
}: BlendingJob & { data: EvalData; users: Int32Array }): CandidateScores[] {
  const { feedback } = data;
  const cases = Array.from(users, (user) => buildTestCase(data, user));
  const [listeners, songs] = [cases.map(({ listener }) => listener), feedback.matrix.columns];
  const queries = job.members.map(({ model, state }) =>
    songQueries(findBaseModel(model).scorer(state, feedback), listeners, songs),
  );
  const buffers = queries.map(() => new Float32Array(songs));
  return cases.map((tested, user) => {
    queries.forEach((member, at) => member.score(user, buffers[at]));
    return pickCandidates(tested, job, buffers);
  });
}

/** Higher is better. `blended` is working memory. */
function scoreWeights(
  { scores, truths, relevant }: CandidateScores,
  weights: number[],
  k: number | undefined,
  blended: Float32Array,
): number {
  const count = scores.length / weights.length;
  for (let song = 0, place = 0; song < count; song++) {
    let score = 0;
    for (let member = 0; member < weights.length; member++) score += weights[member] * scores[place++];
    blended[song] = score;
  }
  if (!k) return truths.reduce((total, truth, song) => total - (blended[song] - truth) ** 2, 0);
  // Reversed, so that a tie goes against the held-out songs.
  const list = selectTopK(blended.subarray(0, count).reverse(), k);
  const places = [...list.keys()].filter((place) => count - 1 - list[place] < truths.length);
  return ndcgAt({ places, relevant }, k);
}

/** Caruana's ensemble selection: each step's share of weight goes to the member that then makes the best blend. */
export function selectWeights({
  candidates,
  count,
  k,
}: {
  candidates: CandidateScores[];
  count: number;
  k: number | undefined;
}): number[] {
  const blended = new Float32Array(candidates.reduce((most, { scores }) => Math.max(most, scores.length), 0));
  const shares = new Array<number>(count).fill(0);
  for (let step = 1; step <= STEPS; step++) {
    const totals = shares.map((_, gainer) => {
      const weights = shares.map((share, member) => (share + Number(member === gainer)) / step);
      return candidates.reduce((total, user) => total + scoreWeights(user, weights, k, blended), 0);
    });
    shares[Math.max(0, totals.indexOf(Math.max(...totals)))]++;
  }
  return shares.map((share) => share / STEPS);
}

/** Each fold has its own fits of the same members. */
export async function fitBlendWeights(
  folds: { members: BlendComponent[]; evalSet: EvalSet }[],
  k: number | undefined,
  control: Control,
): Promise<number[]> {
  const module = import.meta.url;
  const inputs = folds.flatMap(({ members, evalSet: { data, users } }) =>
    splitRange(users.length, USERS_PER_TASK).map(({ start, end }) => ({
      members,
      k,
      data,
      users: users.subarray(start, end),
    })),
  );
  const candidates = (await runTasks({ module, run: collectCandidates }, inputs, control)).flat();
  const selection = { candidates, count: folds[0].members.length, k: k && DEPTH_PER_PLACE * k };
  const weights = await runTask({ module, run: selectWeights }, selection, control);
  return weights.map((weight) => (weight < MIN_STEPS / STEPS ? 0 : weight));
}
