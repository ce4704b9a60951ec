// Settings that suited a model's first data stop suiting it as updates add more, so they are chosen again.
import type { Control } from "../core/control.js";
import { parseOptions } from "../core/options.js";
import { formatCount } from "../core/text.js";
import type { Stored } from "../store/stored.js";
import type { Params } from "../tuning/coordinate-ascent.js";
import { findRecsModel } from "./all-models.js";
import type { RecommenderInfo } from "./info.js";
import { fitModelConfig } from "./model-config.js";
import type { Feedback } from "./models/kind.js";
import type { RecommenderState } from "./state.js";

/** Each refit waits for this much growth, so all of them together cost about five times the last one. */
export const GROWTH = 1.25;

/**
 * Trains afresh on `feedback`, with the options that training was given, if the data has outgrown the last choice.
 * `model` is absent where the ordinary update is to go ahead.
 */
export async function refitIfOutgrown(
  state: RecommenderState,
  info: RecommenderInfo,
  { feedback, seed }: { feedback: Feedback; seed: number },
  control: Control,
): Promise<{ model?: Stored; foundOptions?: Params; info: RecommenderInfo }> {
  const pairs = feedback.matrix.indices.length;
  if (!info.adaptive || pairs < GROWTH * info.adaptive.pairs) return { info };
  const adaptive = { ...info.adaptive, pairs };
  const grown = `The data has grown from ${formatCount(info.adaptive.pairs)} to ${formatCount(pairs)} pairs`;
  // A fresh fit would leave the unplayed songs among factors that no longer exist, and their features are not kept.
  if (state.unplayed) {
    control.onNotice?.(
      `${grown}, so the model's settings may not suit it. Train it again, with its \`features\`.`,
    );
    return { info: { ...info, adaptive } };
  }
  const kind = findRecsModel(state.kind);
  const options = parseOptions(kind.options, adaptive.options);
  const { fitted, details, foundOptions } = await fitModelConfig(
    { kind, given: options, options },
    feedback,
    seed,
    control,
  );
  control.onNotice?.(`${grown}, so ${kind.name} chose its settings again and was fitted afresh.`);
  return {
    model: fitted.state,
    foundOptions,
    info: { ...info, options: { ...options, ...details?.chosenOptions }, adaptive },
  };
}
