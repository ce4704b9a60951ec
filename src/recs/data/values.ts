// How the numbers in a table become the values that a model learns from.
import type { SparseRow } from "../../compute/sparse.js";
import { InputError } from "../../core/errors.js";
import { MAX_VALUE, type Repeats } from "./matrix.js";
import type { ValueSettings } from "./options.js";
import type { PlayWeights } from "./play-weights.js";

/** Saved with a model, so that test rows and new histories are treated as its training rows were. */
export type ValueRule = {
  repeats: Repeats;
  binary: boolean;
  /** Min-max scaling of counts to ratings. */
  scaling?: { from: number[]; to: number[] };
  /** These are applied to single plays, before their repeats are merged. */
  weights?: PlayWeights;
  /** The seconds below which training left a play out. Older models do not record it. */
  shortestPlay?: number;
};

/** Models square ratings, and the square of a larger one would not fit in single precision. */
export const MAX_RATING = 1e15;

export function requireRatings(values: Float32Array, source: string): void {
  for (let at = 0; at < values.length; at++) {
    if (Math.abs(values[at]) <= MAX_RATING) continue;
    throw new InputError(
      `${source} has the value ${values[at].toExponential(1)}, which is too large for a rating. ` +
        `Name the column of ratings with \`valueColumn\`, or bring them to a scale with \`scaleTo: [1, 5]\`.`,
    );
  }
}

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

/** The count that a stored value came from, as far as the rule lets it be told. */
export function recoverCount(value: number, { scaling }: ValueRule): number {
  if (!scaling) return value;
  const [[least, most], [low, high]] = [scaling.from, scaling.to];
  return least + ((most - least) * (value - low)) / (high - low);
}

const merged = new Float32Array(1);

/**
 * Merges a user's `stored` row with `newer` plays, to which the rule has not been applied, as if they had come in
 * one table. It writes `out` from `start` on, and gives where it stopped.
 */
export function mergeRows(
  stored: SparseRow,
  newer: SparseRow,
  rule: ValueRule,
  out: SparseRow,
  start = 0,
): number {
  let length = start;
  let old = 0;
  for (let at = 0; at <= newer.indices.length; at++) {
    const song = at < newer.indices.length ? newer.indices[at] : Infinity;
    for (; old < stored.indices.length && stored.indices[old] < song; old++) {
      out.indices[length] = stored.indices[old];
      out.values[length++] = stored.values[old];
    }
    if (song === Infinity) break;
    const earlier = stored.indices[old] === song ? recoverCount(stored.values[old++], rule) : 0;
    const total = newer.values[at] + (rule.repeats === "add" ? earlier : 0);
    merged[0] = Math.max(-MAX_VALUE, Math.min(MAX_VALUE, total));
    applyValueRule(merged, rule);
    out.indices[length] = song;
    out.values[length++] = merged[0];
  }
  return length;
}
