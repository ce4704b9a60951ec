// A weighted sum of models. Their scores come on different scales, so each is first brought to a common one.
import { Random } from "../../compute/random.js";
import { getRow, type SparseRow } from "../../compute/sparse.js";
import { computeMean } from "../../core/sums.js";
import type { Stored } from "../../store/stored.js";
import { clipToScale, fitBiases } from "../models/biases.js";
import type { Feedback, Listener, Scorer } from "../models/kind.js";
import { lazily } from "../models/lazily.js";
import { listAt, rankTopK } from "../ranking/lists.js";
import { songQueries } from "../ranking/queries.js";
import { findBaseModel } from "./choice.js";

/**
 * A model's score on the common scale is offset + scale · n^−lengthPower · score, for a history of n songs.
 * With plays, that puts a user's best few scores near 1; with ratings, it is the rating.
 */
type Calibration = { offset: number; scale: number; lengthPower: number };

export type BlendComponent = { model: string; state: Stored; weight: number; calibration: Calibration };

export type Blend = { members: BlendComponent[]; ratingScale?: { lowest: number; highest: number } };

export const IDENTITY_CALIBRATION: Calibration = { offset: 0, scale: 1, lengthPower: 0 };

const CALIBRATION_USERS = 400;
const CALIBRATION_SONGS = 10;

function countPlayed({ values }: SparseRow): number {
  let played = 0;
  for (let at = 0; at < values.length; at++) if (values[at] > 0) played++;
  return Math.max(1, played);
}

export function computeScale({ scale, lengthPower }: Calibration, history: SparseRow): number {
  return scale * countPlayed(history) ** -lengthPower;
}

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

export const calibrationTask = { module: import.meta.url, run: calibrate };

export function findRatingScale({ matrix, explicit }: Feedback): Blend["ratingScale"] {
  if (!explicit) return undefined;
  const { lowest, highest } = fitBiases(matrix, 0);
  return { lowest, highest };
}

/** Members come heaviest first, and the first that can answers for similarity. */
export function createBlendScorer({ members, ratingScale }: Blend, feedback: Feedback): Scorer {
  const { matrix } = feedback;
  const parts = members.map((member) => ({
    ...member,
    scorer: findBaseModel(member.model).scorer(member.state, feedback),
  }));
  if (parts.length === 1) return parts[0].scorer;
  const offset = parts.reduce((total, { weight, calibration }) => total + weight * calibration.offset, 0);
  const itemScores = lazily(() => new Float32Array(matrix.columns));
  const userFactors = lazily(() =>
    parts.map(({ weight, calibration }) =>
      Float32Array.from(
        { length: matrix.rows },
        (_, user) => weight * computeScale(calibration, getRow(matrix, user)),
      ),
    ),
  );
  return {
    ...parts.map(({ scorer }) => scorer).find((scorer) => scorer.similarItems !== undefined),
    factors: undefined,
    toRating: ratingScale && ((score) => clipToScale(ratingScale, score)),
    scoreItems(listener, out) {
      const scores = itemScores();
      out.fill(offset);
      for (const { scorer, weight, calibration } of parts) {
        const factor = weight * computeScale(calibration, listener.history);
        scorer.scoreItems(listener, scores);
        for (let item = 0; item < out.length; item++) out[item] += factor * scores[item];
      }
    },
    scoreUsers(item, out) {
      const scores = new Float32Array(matrix.rows);
      out.fill(offset);
      for (const [at, factors] of userFactors().entries()) {
        parts[at].scorer.scoreUsers(item, scores);
        for (let user = 0; user < out.length; user++) out[user] += factors[user] * scores[user];
      }
    },
    explain(listener, item) {
      const total = new Float32Array(listener.history.indices.length);
      for (const { scorer, weight, calibration } of parts) {
        const factor = weight * computeScale(calibration, listener.history);
        scorer.explain?.(listener, item).forEach((share, at) => (total[at] += factor * share));
      }
      return total;
    },
  };
}
