// A weighted sum of models. Their scores come on different scales, so each is first brought to a common one.
import { denseRow } from "../../compute/dense.js";
import { kernels } from "../../compute/kernels.js";
import { getRow, type SparseRow } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import type { Stored } from "../../store/stored.js";
import { clipToScale, fitBiases } from "./biases.js";
import type { BlendTerms, DataChange, Feedback, Listener, Scorer } from "./kind.js";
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

type Part = BlendComponent & { scorer: Scorer };

const weigh = ({ weight, calibration }: Part, { history }: Listener): number =>
  weight * computeScale(calibration, history);

/** `offset` plus each part's weighted scores. */
function sumParts(parts: Part[], offset: number, songs: number): BlendTerms["rest"] {
  const rows = Int32Array.from(parts.keys());
  const getMatrix = lazily(() => new Float32Array(parts.length * songs));
  let batches: (Float32Array | undefined)[] = [];

  function scoreBatch(listeners: readonly Listener[], out: Float32Array): void {
    const matrix = getMatrix();
    if (!batches.some((batch) => batch && batch.length >= out.length))
      batches = parts.map(({ scorer }) => scorer.scoreBatch && new Float32Array(out.length));
    batches.forEach(
      (batch, part) => batch && parts[part].scorer.scoreBatch?.(listeners, batch.subarray(0, out.length)),
    );
    for (const [at, listener] of listeners.entries()) {
      for (const [part, batch] of batches.entries()) {
        if (batch) matrix.set(denseRow(batch, songs, at), part * songs);
        else parts[part].scorer.scoreItems(listener, denseRow(matrix, songs, part));
      }
      const weights = Float32Array.from(parts, (part) => weigh(part, listener));
      const sum = denseRow(out, songs, at);
      kernels().mixRows({ matrix, width: songs, rows, weights, k: parts.length, out: sum });
      if (offset !== 0) for (let song = 0; song < songs; song++) sum[song] += offset;
    }
  }
  const scoreItems = (listener: Listener, out: Float32Array): void => scoreBatch([listener], out);
  return parts.some(({ scorer }) => scorer.scoreBatch !== undefined)
    ? { scoreItems, scoreBatch }
    : { scoreItems };
}

/** Sets the heaviest part that has factors apart from the others. */
function splitTerms(parts: Part[], offset: number, songs: number): BlendTerms | undefined {
  const lead = parts.find(({ scorer }) => scorer.factors);
  const factors = lead?.scorer.factors;
  if (!factors) return undefined;
  const embed = (listener: Listener): Float32Array => {
    const weight = weigh(lead, listener);
    return factors.embed(listener).map((factor) => weight * factor);
  };
  return {
    factors: { ...factors, embed },
    rest: sumParts(
      parts.filter((part) => part !== lead),
      offset,
      songs,
    ),
  };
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
  const { scoreItems, scoreBatch } = sumParts(parts, offset, matrix.columns);
  scoreItems.terms = splitTerms(parts, offset, matrix.columns);

  return {
    ...parts.map(({ scorer }) => scorer).find((scorer) => scorer.similarItems !== undefined),
    factors: undefined,
    toRating: ratingScale && ((score) => clipToScale(ratingScale, score)),
    scoreItems,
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
