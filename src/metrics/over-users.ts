// A figure pooled over users, Σ x / Σ w, with its 95% interval. A plain mean has w = 1; for a mean over
// rows, x and w are each user's sum and count. The user is the unit either way: their rows are not independent.

export type RatioSums = { users: number; x: number; w: number; xx: number; xw: number; ww: number };

export interface Estimate {
  /** Null where no user could be scored. */
  value: number | null;
  /** Absent with fewer than two users. */
  interval?: [low: number, high: number];
}

const Z_95 = 1.959964;

export const createRatioSums = (): RatioSums => ({ users: 0, x: 0, w: 0, xx: 0, xw: 0, ww: 0 });

export function addUser(sums: RatioSums, x: number, w = 1): void {
  if (!(w > 0)) return;
  sums.users++;
  sums.x += x;
  sums.w += w;
  sums.xx += x * x;
  sums.xw += x * w;
  sums.ww += w * w;
}

/** Each user's x and w. A user who could not be scored has a `w` of 0. */
export type UserScores = { x: Float64Array; w: Float64Array };

export function sumUsers({ x, w }: UserScores): RatioSums {
  const sums = createRatioSums();
  x.forEach((value, user) => addUser(sums, value, w[user]));
  return sums;
}

/** The figure, with its interval cut to the range from 0 to `most`. */
export function estimateRatio({ users, x, w, xx, xw, ww }: RatioSums, most = 1): Estimate {
  const value = x / w;
  if (!Number.isFinite(value)) return { value: null };
  if (users < 2) return { value };
  // The variance of a ratio: n / (n − 1) · Σ (x − value · w)² / (Σ w)².
  const squares = Math.max(0, xx - 2 * value * xw + value * value * ww);
  const margin = (Z_95 * Math.sqrt((squares * users) / (users - 1))) / w;
  return { value, interval: [Math.max(0, value - margin), Math.min(most, value + margin)] };
}

/** √(Σ error² / rows). */
export function estimateRmse(squared: RatioSums): Estimate {
  const { value, interval } = estimateRatio(squared, Infinity);
  return {
    value: value === null ? null : Math.sqrt(value),
    interval: interval && [Math.sqrt(interval[0]), Math.sqrt(interval[1])],
  };
}

/** Σ |error| / rows. */
export function estimateMae(absolute: RatioSums): Estimate {
  return estimateRatio(absolute, Infinity);
}

export interface PairedDifference {
  /** How many users both sides scored. */
  users: number;
  /** The second figure less the first. Null where no user was scored by both. */
  difference: number | null;
  /** Its 95% interval. Absent with fewer than two users. */
  interval?: [low: number, high: number];
}

/**
 * The difference between two figures over the same users, `b` less `a`. Much of a score's spread comes from users who
 * are easy or hard for every model, and pairing cancels that. With `isRoot` the figures are square roots, as RMSE is.
 */
export function estimateDifference(a: UserScores, b: UserScores, isRoot = false): PairedDifference {
  const users = [...a.w.keys()].filter((user) => a.w[user] > 0 && b.w[user] > 0);
  const count = users.length;
  if (count === 0) return { users: 0, difference: null };
  // By the delta method, a figure moves by the sum of its users' influences.
  const [first, second] = [a, b].map(({ x, w }) => {
    const weight = users.reduce((total, user) => total + w[user], 0);
    const ratio = users.reduce((total, user) => total + x[user], 0) / weight;
    const slope = isRoot && ratio > 0 ? 0.5 / Math.sqrt(ratio) : 1;
    const influence = (user: number): number => (slope * (x[user] - ratio * w[user])) / weight;
    return { value: isRoot ? Math.sqrt(ratio) : ratio, influence };
  });
  const difference = second.value - first.value;
  if (count < 2) return { users: count, difference };
  const squares = users.reduce(
    (total, user) => total + (second.influence(user) - first.influence(user)) ** 2,
    0,
  );
  const margin = Z_95 * Math.sqrt((squares * count) / (count - 1));
  return { users: count, difference, interval: [difference - margin, difference + margin] };
}
