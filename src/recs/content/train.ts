// Learns a model's content terms: for its played songs once it is fitted, and then for unplayed ones.
import type { Catalogue } from "../../catalogue/catalogue.js";
import type { Control } from "../../core/control.js";
import { concatPositions } from "../data/numbering.js";
import type { UserSampling } from "../evaluate/cases.js";
import type { FittedModel } from "../fitted.js";
import type { RecsModelConfig } from "../model-config.js";
import type { Feedback } from "../models/kind.js";
import { countListeners, popular } from "../models/popular.js";
import { evaluateUnplayed } from "../unplayed/evaluate.js";
import type { UnplayedEvaluation } from "../unplayed/result.js";
import type { PlacedValidation } from "../unplayed/tune.js";
import { holdOutSongs } from "../unplayed/validation.js";
import { findPeriods } from "./groups.js";
import type { CatalogueValidation } from "./learn.js";
import { type ContentModel, DEFAULT_SIGNALS, NO_TERMS, startTerm, type Term, type Terms } from "./model.js";
import { createGroupSource, type GroupSource, listSignals, openContent, selectGroups } from "./open.js";
import { findRelatedGroups } from "./related.js";
import {
  type BaseFit,
  learnForPlayed,
  learnForUnplayed,
  listAvailableSignals,
  measureBaseScale,
} from "./validation.js";

/** What training learnt from the catalogue. */
export interface CatalogueResult {
  /** Absent for the popular model, whose list is the same for everyone. */
  played?: CatalogueValidation;
  unplayed?: CatalogueValidation;
  seconds: number;
}

/** The groups of a model's played songs, and what is needed to put later songs in them. */
export type ContentJob = Pick<ContentModel, "periods" | "sound"> & {
  getGroups: GroupSource;
  seed: number;
  control: Control;
};

/** Predicted ratings must stay ratings, and another library's rules must give that library's lists. */
export function canUseContent({ options }: RecsModelConfig, explicit: boolean): boolean {
  return !explicit && (options.rules ?? "earmark") === "earmark";
}

export function createContentJob(
  catalogue: Catalogue,
  rest: Omit<ContentJob, "getGroups" | "periods">,
): ContentJob {
  const periods = findPeriods(catalogue);
  return { ...rest, periods, getGroups: createGroupSource(catalogue, { periods }) };
}

export async function learnPlayedTerms(
  feedback: Feedback,
  base: BaseFit,
  job: ContentJob,
): Promise<{ terms: Term[]; validation?: CatalogueValidation }> {
  const learnt = base.kind.name !== popular.name && (await learnForPlayed(feedback, base, job, job.control));
  return learnt || { terms: [] };
}

/** Brings the terms to the scale of this fit's scores. */
export async function scaleTerms(terms: Term[], fitted: FittedModel, control: Control): Promise<Terms> {
  return terms.length === 0 ? NO_TERMS : { terms, scale: await measureBaseScale(fitted, false, control) };
}

/** A fit that scores with the terms, as the finished model will. */
export async function addPlayedTerms(
  fitted: FittedModel,
  terms: Term[],
  job: ContentJob,
): Promise<FittedModel> {
  if (terms.length === 0) return fitted;
  const { matrix } = fitted.feedback;
  const played = await scaleTerms(terms, fitted, job.control);
  const related = await findRelatedGroups(listSignals(played), matrix, job.getGroups, job.control);
  const content = openContent({ played, unplayed: NO_TERMS, related }, job.getGroups, countListeners(matrix));
  return { ...fitted, content };
}

export interface UnplayedTerms {
  terms: Terms;
  validation?: CatalogueValidation;
  /** On songs that had no part in the learning. Absent if there were no signals, or no songs were held out. */
  evaluation?: UnplayedEvaluation;
}

/** `placed` is present where `final`, the finished fit, places unplayed songs by their sound. */
export async function learnUnplayedTerms(
  feedback: Feedback,
  {
    final,
    placed,
    ...settings
  }: { final: FittedModel; placed?: PlacedValidation; holdout: number } & UserSampling,
  job: ContentJob,
): Promise<UnplayedTerms> {
  const { control } = job;
  const tuningScale = placed ? await measureBaseScale(placed.tuning, true, control) : 1;
  // The finished fit has more data than the validation fit, and so scores of another size.
  const growth = placed
    ? (await measureBaseScale(final, false, control)) /
      (await measureBaseScale(placed.played, false, control))
    : 1;
  // With these terms, songs get a score as soon as the catalogue has their artists.
  const complete = (terms: Term[]): Terms => ({
    terms: [
      ...terms,
      ...DEFAULT_SIGNALS.filter((each) => terms.every(({ signal }) => signal !== each)).map(startTerm),
    ],
    scale: tuningScale * growth,
  });
  if (listAvailableSignals(job.getGroups).every((signal) => placed && signal === "sound"))
    return { terms: complete([]) };

  const split = placed?.split ?? (await holdOutSongs(feedback.matrix, () => true, settings, control));
  const base = { base: placed?.tuning, scale: tuningScale };
  const { terms, validation, related } = await learnForUnplayed(split, base, job, control);
  const { songs, test } = split.test;
  if (songs.length === 0) return { terms: complete(terms), validation };
  const { unplayed: content } = openContent(
    { played: NO_TERMS, unplayed: { ...complete(terms), scale: tuningScale }, related },
    selectGroups(job.getGroups, concatPositions(split.songs, songs)),
    countListeners(split.train),
  );
  const scorers = { feedback: { ...feedback, matrix: split.train }, base: placed?.test, content };
  const evaluation = await evaluateUnplayed(scorers, { test, method: "songs" }, settings, control);
  return { terms: complete(terms), validation, evaluation };
}

/** `job` numbers the songs as `feedback` does. */
export async function buildContentModel(
  { matrix }: Feedback,
  { played, unplayed }: Pick<ContentModel, "played" | "unplayed">,
  { periods, sound, getGroups, control }: ContentJob,
): Promise<ContentModel> {
  const related = await findRelatedGroups(
    [played, unplayed].flatMap(listSignals),
    matrix,
    getGroups,
    control,
  );
  return { played, unplayed, periods, sound, related, pairs: matrix.indices.length };
}
