// Reduces any recommender to a blend of the models that can score without anybody's history.
import type { Control } from "../../../core/control.js";
import { InputError, OptionError } from "../../../core/errors.js";
import { countOf, formatBytes } from "../../../core/text.js";
import { AS_IT_IS, type Blend, type Member } from "../../../recs/auto/blend.js";
import type { AlsState } from "../../../recs/models/als/state.js";
import { type EaseState, itemWeightsOf } from "../../../recs/models/ease/index.js";
import { fittedOf, type RecommenderState } from "../../../recs/state.js";
import type { ContentOptions } from "../../target.js";
import { MOST_WEIGHT_BYTES } from "../files.js";

/** With ratings and less regularisation, a short history has no solution that single precision can find. */
const LEAST_RATING_REG = 0.01;

function blendOf({ kind, model }: RecommenderState): Blend {
  if (kind === "auto") return model as Blend;
  return { members: [{ model: kind, state: model, weight: 1, calibration: AS_IT_IS }] };
}

export function checkRecommender(state: RecommenderState, { users }: ContentOptions): void {
  const { members } = blendOf(state);
  if (members.some(({ model }) => model === "user-knn")) {
    const remedy = state.kind === "auto" ? "auto with --among als,item-knn" : "als or item-knn";
    throw new InputError(
      `user-knn scores from other listeners' histories, which an export never holds. Train ${remedy} instead.`,
    );
  }
  const factorModels = members
    .filter(({ model }) => model === "als")
    .map((member) => member.state as AlsState);
  if (users && factorModels.length === 0) {
    throw new OptionError(
      "users",
      `needs an als model: this ${state.kind} model has no user factors. Leave it out.`,
    );
  }
  if (factorModels.some(({ settings, itemGram }) => !itemGram && settings.reg < LEAST_RATING_REG)) {
    throw new InputError(
      `This model of ratings has too little regularisation for TensorFlow.js, which has only single precision, ` +
        `to fold in a short history. Train it with --reg ${LEAST_RATING_REG} or more.`,
    );
  }
}

async function withItemWeights(member: Member, state: RecommenderState, control: Control): Promise<Member> {
  if (member.model !== "ease") return member;
  const { feedback } = fittedOf(state);
  const weights = await itemWeightsOf(member.state as EaseState, feedback, MOST_WEIGHT_BYTES, control);
  if (weights) return { ...member, state: weights };
  const songs = feedback.matrix.columns;
  const remedy =
    state.kind === "auto" ? "auto with --among als,item-knn" : "als, item-knn, or ease with --exact-limit 0";
  throw new InputError(
    `Exact EASE's weights for ${countOf(songs, "song")} take ${formatBytes(4 * songs ** 2)}, and a page can load ` +
      `${formatBytes(MOST_WEIGHT_BYTES)} at most. Train ${remedy} instead.`,
  );
}

export async function exportableBlend(state: RecommenderState, control: Control): Promise<Blend> {
  const blend = blendOf(state);
  const members: Member[] = [];
  for (const member of blend.members) members.push(await withItemWeights(member, state, control));
  return { ...blend, members };
}
