// Defaults for play counts under Earmark's rules, from the shape of the data. The constants were fitted on
// validation rows of the data sets that docs/recommender-models.md names.
import { WORK_RATES } from "../../../tuning/work-rates.js";
import type { DataShape } from "../profile.js";

export const MIN_FACTORS = 64;
const FACTOR_COUNTS = [MIN_FACTORS, 96, 128, 192, 256, 384];
/** More than the fewest factors are used only while a fit stays within this work, in seconds of one core. */
const MAX_WORK = 20;
export const DEFAULT_ITERATIONS = 8;

const density = ({ users, items, entries }: DataShape): number => (entries > 0 ? entries / users / items : 1);

export const roundToTwoDigits = (value: number): number => Number(value.toPrecision(2));

/** The work of a fit, in seconds of one core: rotations and Gram matrices, and then sums over the entries. */
export function estimateFit(shape: DataShape, factors: number, iterations: number): number {
  const { users, items, entries } = shape;
  const dense = ((users + items) * 1.5 + Math.min(users + items, 3 * Math.min(users, items))) * factors ** 2;
  return (
    iterations *
    (dense * WORK_RATES.alsDense + (entries + 2 * (users + items)) * factors * WORK_RATES.alsEntry)
  );
}

/** Sparse data with many users and songs holds many small patterns, each of which needs a factor. */
export function countUsefulFactors(shape: DataShape): number {
  return Math.min(6 * Math.sqrt(Math.min(shape.users, shape.items)), 20 / Math.sqrt(density(shape)));
}

export function deriveFactors(shape: DataShape): number {
  const useful = countUsefulFactors(shape);
  const isWorthIt = (factors: number): boolean =>
    factors <= useful && estimateFit(shape, factors, DEFAULT_ITERATIONS) <= MAX_WORK;
  return FACTOR_COUNTS.findLast(isWorthIt) ?? MIN_FACTORS;
}

/** The fewer of the songs a user has played, the less it says that they have not played one. */
export function deriveAlpha(shape: DataShape): number {
  return roundToTwoDigits(Math.min(100, Math.max(3, 0.33 * density(shape) ** -0.67)));
}

/**
 * Regularisation removes patterns weaker than √(λ_user λ_song), and in iALS that grows with the number of
 * users and songs: a `reg` that suits thousands erases everything among millions. So the default pins it
 * to a share of the strongest pattern that random plays would show, √(plays a user) + √(plays a song).
 */
export function deriveReg(shape: DataShape, alpha: number, regExponent: number): number {
  const { users, items, entries } = shape;
  const share = 0.75 / alpha ** 0.25;
  if (entries === 0) return roundToTwoDigits(share);
  const [perUser, perItem] = [entries / users, entries / items];
  const growth = ((perUser + items / alpha) * (perItem + users / alpha)) ** (regExponent / 2);
  return roundToTwoDigits((share * (Math.sqrt(perUser) + Math.sqrt(perItem))) / growth);
}
