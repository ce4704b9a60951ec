import { computeGram, paddedWidth, computeRowNorms } from "../../../compute/dense.js";
import type { Control } from "../../../core/control.js";
import type { Stored } from "../../../store/stored.js";
import type { Weighting } from "./confidence.js";
import type { AlsSettings } from "./options.js";
import type { Objective } from "./rules.js";

/**
 * Where things lie in a row of factors. With biases, a user's row ends (bias, 1) and a song's (1, bias),
 * so that a score is still one dot product.
 */
export type FactorLayout = { width: number; used: number; userConstant?: number; itemConstant?: number };

export function computeLayout(factors: number, hasBiases: boolean): FactorLayout {
  if (!hasBiases) return { width: paddedWidth(factors), used: factors };
  return {
    width: paddedWidth(factors + 2),
    used: factors + 2,
    userConstant: factors + 1,
    itemConstant: factors,
  };
}

export type RatingScale = { mean: number; least: number; most: number };

export type AlsState = {
  settings: AlsSettings;
  /** Present for ratings. */
  scale?: RatingScale;
  /** Present for play counts. */
  weighting?: Weighting;
  users: Float32Array;
  items: Float32Array;
  itemNorms: Float32Array;
  /** G for a user's equations; absent for ratings. */
  itemGram?: Float64Array;
};

/** For the exports that restate ALS's own equations, and so need more than its factors. */
export const isAlsState = (state: Stored): state is AlsState =>
  typeof state === "object" && state !== null && "itemNorms" in state;

/** G for the side opposite to `factors`. */
export async function computeWeightedGram(
  factors: Float32Array,
  width: number,
  { gramWeight }: Objective,
  control: Control,
): Promise<Float64Array | undefined> {
  if (gramWeight === 0) return undefined;
  const gram = await computeGram(factors, width, control);
  for (let at = 0; at < gram.length; at++) gram[at] *= gramWeight;
  return gram;
}

/** Completes trained factors, Earmark's or another program's, with what scoring and folding in need. */
export async function createAlsState(
  trained: Omit<AlsState, "itemNorms" | "itemGram">,
  objective: Objective,
  control: Control,
): Promise<AlsState> {
  const { width } = computeLayout(trained.settings.factors, objective.hasBiases);
  const gram = computeWeightedGram(trained.items, width, objective, control);
  return { ...trained, itemNorms: computeRowNorms(trained.items, width), itemGram: await gram };
}

const diagonality = new WeakMap<Float64Array, boolean>();

/** Whether G is diagonal, as the default fit leaves it. Folding in is then far cheaper. */
export function isDiagonal(gram: Float64Array): boolean {
  let answer = diagonality.get(gram);
  const stride = Math.sqrt(gram.length) + 1;
  diagonality.set(gram, (answer ??= gram.every((value, at) => value === 0 || at % stride === 0)));
  return answer;
}
