// Finds a blend's weights. Each member is scored once, on the few songs that decide the metric, and every
// set of weights is then tried on those alone.
import { splitRange } from "../../compute/ranges.js";
import { runTask, runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { ndcgAt } from "../../metrics/ranking.js";
import { type TestCase, buildTestCase, type EvalData } from "../evaluate/cases.js";
import type { EvalSet } from "../evaluate/evaluate.js";
import type { Scorer } from "../models/kind.js";
import { selectTopK } from "../ranking/top-k.js";
import { computeScale, type BlendComponent } from "./blend.js";
import { findBaseModel } from "./choice.js";

/** One user's songs that matter: those held out, then with `k` those that some member ranks high. */
interface CandidateScores {
  /** Song after song, each member's score on the common scale. */
  scores: Float32Array;
  /** The held-out songs' values. */
  truths: Float32Array;
  relevant: number;
}

/** Weights are judged by NDCG@k, or without `k` by squared error. */
type Job = { members: BlendComponent[]; k: number | undefined };

const USERS_PER_TASK = 200;
const DEPTH_PER_PLACE = 3;
/** Weights are multiples of one in this many: finer ones would only fit noise. */
const STEPS = 20;

function scoreCandidates(
  tested: TestCase,
  { members, k }: Job,
  scorers: Scorer[],
  buffers: Float32Array[],
): CandidateScores {
  const { listener, rated, targets, relevant } = tested;
  const songs = new Set<number>(k ? targets : rated.indices);
  const truths = k ? Float32Array.from(tested.weights) : rated.values.slice();
  for (const [at, scores] of buffers.entries()) {
    scorers[at].scoreItems(listener, scores);
    if (!k) continue;
    for (const heard of listener.history.indices) scores[heard] = -Infinity;
    for (const song of selectTopK(scores, DEPTH_PER_PLACE * k)) songs.add(song);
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
  setting,
  users,
  ...job
}: Job & { setting: EvalData; users: Int32Array }): CandidateScores[] {
  const { feedback } = setting;
  const scorers = job.members.map(({ model, state }) => findBaseModel(model).scorer(state, feedback));
  const buffers = scorers.map(() => new Float32Array(feedback.matrix.columns));
  return Array.from(users, (user) => scoreCandidates(buildTestCase(setting, user), job, scorers, buffers));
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
  pools,
  count,
  k,
}: {
  pools: CandidateScores[];
  count: number;
  k: number | undefined;
}): number[] {
  const blended = new Float32Array(pools.reduce((most, { scores }) => Math.max(most, scores.length), 0));
  const shares = new Array<number>(count).fill(0);
  for (let step = 1; step <= STEPS; step++) {
    const merits = shares.map((_, candidate) => {
      const weights = shares.map((share, member) => (share + Number(member === candidate)) / step);
      return pools.reduce((total, pool) => total + scoreWeights(pool, weights, k, blended), 0);
    });
    shares[Math.max(0, merits.indexOf(Math.max(...merits)))]++;
  }
  return shares.map((share) => share / STEPS);
}

export async function fitBlendWeights(
  job: Job,
  { data: setting, users }: EvalSet,
  control: Control,
): Promise<number[]> {
  const module = import.meta.url;
  const inputs = splitRange(users.length, USERS_PER_TASK).map(({ start, end }) => ({
    ...job,
    setting,
    users: users.subarray(start, end),
  }));
  const pools = (await runTasks({ module, run: collectCandidates }, inputs, control)).flat();
  return runTask({ module, run: selectWeights }, { pools, count: job.members.length, k: job.k }, control);
}
