// A weighted sum of models. Their scores come on different scales, so each is first brought to a common one.
import { denseRow } from "../../compute/dense.js";
import { getRow, type SparseRow } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import type { Stored } from "../../store/stored.js";
import { clipToScale, fitBiases } from "./biases.js";
import type { DataChange, Feedback, Listener, Scorer } from "./kind.js";
import { lazily } from "./lazily.js";
import { findBaseModel } from "./table.js";
import { updateModel } from "./update.js";

/**
 * A model's score on the common scale is offset + scale · n^−lengthPower · score, for a history of n songs.
 * With plays, that puts a user's best few scores near 1; with ratings, it is the rating.
 */
export type Calibration = { offset: number; scale: number; lengthPower: number };

/** `options` is absent from models that were saved before they could be updated. */
export type BlendComponent = {
  model: string;
  state: Stored;
  options?: Record<string, Stored>;
  weight: number;
  calibration: Calibration;
};

export type Blend = { members: BlendComponent[]; ratingScale?: { lowest: number; highest: number } };

export const IDENTITY_CALIBRATION: Calibration = { offset: 0, scale: 1, lengthPower: 0 };

export function countPlayed({ values }: SparseRow): number {
  let played = 0;
  for (let at = 0; at < values.length; at++) if (values[at] > 0) played++;
  return Math.max(1, played);
}

export function computeScale({ scale, lengthPower }: Calibration, history: SparseRow): number {
  return scale * countPlayed(history) ** -lengthPower;
}

export function findRatingScale({ matrix, explicit }: Feedback): Blend["ratingScale"] {
  if (!explicit) return undefined;
  const { lowest, highest } = fitBiases(matrix, 0);
  return { lowest, highest };
}

/** Updates each member, and keeps their weights and calibrations. */
export async function updateBlend(
  blend: Blend,
  feedback: Feedback,
  change: DataChange,
  control: Control,
): Promise<Blend> {
  const members: BlendComponent[] = [];
  for (const member of blend.members) {
    const [kind, own] = [findBaseModel(member.model), { ...change, options: member.options }];
    members.push({ ...member, state: (await updateModel(kind, member.state, feedback, own, control)).state });
  }
  return { members, ratingScale: findRatingScale(feedback) };
}

function addScaled(total: Float32Array, factor: number, scores: Float32Array): void {
  for (let at = 0; at < total.length; at++) total[at] += factor * scores[at];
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
  const userFactors = lazily(() =>
    parts.map(({ weight, calibration }) =>
      Float32Array.from(
        { length: matrix.rows },
        (_, user) => weight * computeScale(calibration, getRow(matrix, user)),
      ),
    ),
  );
  let buffer = new Float32Array(0);

  function scoreBatch(listeners: readonly Listener[], out: Float32Array): void {
    const songs = matrix.columns;
    if (buffer.length < out.length) buffer = new Float32Array(out.length);
    out.fill(offset);
    for (const { scorer, weight, calibration } of parts) {
      scorer.scoreBatch?.(listeners, buffer.subarray(0, out.length));
      for (const [at, listener] of listeners.entries()) {
        const scores = denseRow(buffer, songs, scorer.scoreBatch ? at : 0);
        if (!scorer.scoreBatch) scorer.scoreItems(listener, scores);
        addScaled(denseRow(out, songs, at), weight * computeScale(calibration, listener.history), scores);
      }
    }
  }

  return {
    ...parts.map(({ scorer }) => scorer).find((scorer) => scorer.similarItems !== undefined),
    factors: undefined,
    toRating: ratingScale && ((score) => clipToScale(ratingScale, score)),
    scoreItems: (listener, out) => scoreBatch([listener], out),
    scoreBatch,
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
