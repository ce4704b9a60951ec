// Keeps a content model in step with updates. Its terms read the histories as they are, so most updates need nothing.
import { Catalogue } from "../../catalogue/catalogue.js";
import type { Control } from "../../core/control.js";
import { IdIndex } from "../../core/id-index.js";
import { sequence } from "../../core/memory.js";
import { findRecsModel } from "../all-models.js";
import { GROWTH } from "../growth.js";
import { playedCount, type RecommenderState, toFittedModel } from "../state.js";
import type { ContentModel } from "./model.js";
import { selectGroups } from "./open.js";
import {
  buildContentModel,
  createContentJob,
  learnPlayedTerms,
  learnUnplayedTerms,
  scaleTerms,
} from "./train.js";

/**
 * The content model for `state`, which is already updated. Once the data has grown, the terms are learnt again with
 * the base model's `options`. Related groups are also found again when users leave, so that nothing of theirs stays.
 */
export async function updateContent(
  state: RecommenderState,
  { options, removesUsers, seed }: { options: Record<string, unknown>; removesUsers: boolean; seed: number },
  control: Control,
): Promise<ContentModel | undefined> {
  const { content } = state;
  const fitted = toFittedModel(state);
  const { feedback } = fitted;
  const hasGrown = content && feedback.matrix.indices.length >= GROWTH * content.pairs;
  if (!content || !(hasGrown || removesUsers)) return content;

  const catalogue = new Catalogue(IdIndex.unpack(state.items), state.catalogue);
  const whole = createContentJob(catalogue, { sound: content.sound, seed, control });
  const job = { ...whole, getGroups: selectGroups(whole.getGroups, sequence(playedCount(state))) };
  const kind = findRecsModel(state.kind);
  let { played, unplayed } = content;
  // An update has neither the order of the earlier plays nor the features that placed the unplayed songs.
  if (hasGrown && !kind.readsOrder) {
    const { terms } = await learnPlayedTerms(feedback, { kind, options }, job);
    played = await scaleTerms(terms, fitted, control);
  }
  if (hasGrown && !state.unplayed)
    unplayed = (await learnUnplayedTerms(feedback, { final: fitted, holdout: 0, seed }, job)).terms;
  const updated = await buildContentModel(feedback, { played, unplayed }, job);
  return hasGrown ? updated : { ...updated, pairs: content.pairs };
}
