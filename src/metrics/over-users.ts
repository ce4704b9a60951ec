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
  if (w > 0) addRatioSums(sums, { users: 1, x, w, xx: x * x, xw: x * w, ww: w * w });
}

export function addRatioSums(total: RatioSums, part: RatioSums): RatioSums {
  total.users += part.users;
  total.x += part.x;
  total.w += part.w;
  total.xx += part.xx;
  total.xw += part.xw;
  total.ww += part.ww;
  return total;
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

/** Adds one user's errors, each a prediction minus the true rating. */
export function addErrors(squared: RatioSums, absolute: RatioSums, errors: Float64Array): void {
  let [squares, sizes] = [0, 0];
  for (const error of errors) {
    squares += error * error;
    sizes += Math.abs(error);
  }
  addUser(squared, squares, errors.length);
  addUser(absolute, sizes, errors.length);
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
