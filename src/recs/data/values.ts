// How the numbers in a table become the values that a model learns from.
import type { Repeats } from "./matrix.js";
import type { ValueSettings } from "./options.js";

/** Saved with a model, so that test rows and new histories are treated as its training rows were. */
export type ValueRule = {
  repeats: Repeats;
  binary: boolean;
  /** Min-max scaling of counts to ratings. */
  scaling?: { from: number[]; to: number[] };
};

/** Models square ratings, and the square of a larger one would not fit in single precision. */
export const MAX_RATING = 1e15;

export function chooseRepeatRule({ explicit, scaleTo }: ValueSettings): Repeats {
  return explicit && !scaleTo ? "last" : "add";
}

export function fitValueRule(values: Float32Array, settings: ValueSettings): ValueRule {
  const rule = { repeats: chooseRepeatRule(settings), binary: settings.binary };
  if (!settings.scaleTo) return rule;
  let [least, most] = [Infinity, -Infinity];
  for (let at = 0; at < values.length; at++) {
    if (values[at] < least) least = values[at];
    if (values[at] > most) most = values[at];
  }
  return { ...rule, scaling: { from: [least, most], to: settings.scaleTo } };
}

/** Applies the rule in place, to values whose repeats have been merged. */
export function applyValueRule(values: Float32Array, { binary, scaling }: ValueRule): void {
  if (binary) for (let at = 0; at < values.length; at++) values[at] = values[at] > 0 ? 1 : 0;
  if (!scaling) return;
  // low + (high − low) (count − least) / (most − least). Where all counts are equal, they get the top rating.
  const [[least, most], [low, high]] = [scaling.from, scaling.to];
  for (let at = 0; at < values.length; at++) {
    const share = most > least ? (values[at] - least) / (most - least) : 1;
    values[at] = low + (high - low) * Math.min(1, Math.max(0, share));
  }
}
