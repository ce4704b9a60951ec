// Reduces any recommender to a blend of the models that can score without anybody's history.
import type { Control } from "../../../core/control.js";
import { InputError, OptionError } from "../../../core/errors.js";
import { pluralize, formatBytes } from "../../../core/text.js";
import { IDENTITY_CALIBRATION, type Blend, type BlendComponent } from "../../../recs/models/blend.js";
import { isAlsState } from "../../../recs/models/als/state.js";
import { findBaseModel } from "../../../recs/models/table.js";
import { toFittedModel, type RecommenderState } from "../../../recs/state.js";
import type { ContentOptions } from "../../target.js";
import { describeLimit, type GraphFormat } from "../formats.js";

/** With ratings and less regularisation, a short history has no solution that single precision can find. */
const MIN_RATING_REG = 0.01;

function asBlend({ kind, model }: RecommenderState): Blend {
  if (kind === "auto") return model as Blend;
  return { members: [{ model: kind, state: model, weight: 1, calibration: IDENTITY_CALIBRATION }] };
}

export function checkRecommender(state: RecommenderState, { users }: ContentOptions): void {
  const { members } = asBlend(state);
  const refused = members.find(({ model }) => !findBaseModel(model).exportForm);
  if (refused) {
    const remedy = state.kind === "auto" ? 'auto with `among: ["als", "item-knn"]`' : "als or item-knn";
    throw new InputError(
      `${refused.model} scores from other listeners' histories, which an export never holds. Train ${remedy} instead.`,
    );
  }
  const factorModels = members.map((member) => member.state).filter(isAlsState);
  if (users && factorModels.length === 0) {
    throw new OptionError(
      "users",
      `needs an als model: this ${state.kind} model has no user factors. Leave it out.`,
    );
  }
  if (factorModels.some(({ settings, itemGram }) => !itemGram && settings.reg < MIN_RATING_REG)) {
    throw new InputError(
      `This model of ratings has too little regularisation for an export, which has only single precision, ` +
        `to fold in a short history. Train it with \`reg: ${MIN_RATING_REG}\` or more.`,
    );
  }
}

async function toExportForm(
  member: BlendComponent,
  state: RecommenderState,
  format: GraphFormat,
  control: Control,
): Promise<BlendComponent> {
  const kind = findBaseModel(member.model);
  if (!kind.toExportForm) return member;
  const { feedback } = toFittedModel(state);
  const weights = await kind.toExportForm(member.state, feedback, format.maxBytes, control);
  if (weights) return { ...member, state: weights };
  const songs = feedback.matrix.columns;
  const remedy =
    state.kind === "auto"
      ? 'auto with `among: ["als", "item-knn"]`'
      : "als, item-knn, or ease with `exactLimit: 0`";
  throw new InputError(
    `Exact EASE's weights for ${pluralize(songs, "song")} take ${formatBytes(4 * songs ** 2)}, ` +
      `and ${describeLimit(format)}. Train ${remedy} instead.`,
  );
}

export async function prepareBlend(
  state: RecommenderState,
  format: GraphFormat,
  control: Control,
): Promise<Blend> {
  const blend = asBlend(state);
  const members: BlendComponent[] = [];
  for (const member of blend.members) members.push(await toExportForm(member, state, format, control));
  return { ...blend, members };
}
