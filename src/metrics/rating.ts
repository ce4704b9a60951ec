// How far predicted ratings lie from the true ones, over all rows.
import { addUser, type Estimate, estimateRatio, type RatioSums } from "./over-users.js";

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
