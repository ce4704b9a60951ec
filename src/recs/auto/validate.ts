// A brief search before a fit, for the options that a model leaves to held-out rows.
import type { Control } from "../../core/control.js";
import type { Params } from "../../tuning/coordinate-ascent.js";
import type { Feedback, Fit, RecsModelKind } from "../models/kind.js";
import { profileData } from "../models/profile.js";
import { MIN_PAIRS, search, type SearchEffort } from "./search.js";

const BRIEF: SearchEffort = {
  work: 4,
  pairsPerWork: Infinity,
  validationShare: 0.15,
  validationUsers: 3000,
  minGain: 0.015,
};
/** Where the work would buy fewer trials than this, the data's shape alone decides. */
const MIN_TRIALS = 4;
/** Longer lists hold more hits than those of ten, which makes the choice steadier. */
const RANKING_METRIC = "ndcg@30";

/** `kind.fit`, after trials of the options in its `validationSpace`. */
export async function validateAndFit(
  kind: RecsModelKind,
  feedback: Feedback,
  options: Record<string, unknown>,
  seed: number,
  control: Control,
): Promise<Fit> {
  const canValidate = kind.validationSpace && feedback.matrix.indices.length >= MIN_PAIRS;
  const profile = canValidate ? await profileData(feedback, control) : undefined;
  const space = profile && kind.validationSpace?.(options, profile);
  if (!space) return kind.fit(feedback, options, seed, control);
  const { fit, list } = space.estimateWork({ ...options, ...space.trialOptions }, profile);
  if (MIN_TRIALS * (fit + list * Math.min(BRIEF.validationUsers, profile.users)) > BRIEF.work)
    return kind.fit(feedback, options, seed, control);

  const spaces = [{ ...space, model: kind.name, given: options as Params }];
  const metric = feedback.explicit ? "rmse" : RANKING_METRIC;
  const { choice, trials } = await search(
    feedback,
    { spaces, profile, metric, blend: false, seed, effort: BRIEF },
    control,
  );
  const best = choice?.[0].options;
  const { state, details } = await kind.fit(feedback, { ...options, ...best }, seed, control);
  const chosenOptions = { ...details?.chosenOptions, ...best };
  return {
    state,
    details: { ...details, chosenOptions, validationTrials: trials.length },
    foundOptions: best && chosenOptions,
  };
}
