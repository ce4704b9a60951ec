// How far predicted ratings lie from the true ones, over all rows.
import { addUser, type Estimate, estimateOf, type Tally } from "./over-users.js";

/** Adds one user's errors, each a prediction minus the true rating. */
export function addErrors(squared: Tally, absolute: Tally, errors: Float64Array): void {
  let [squares, sizes] = [0, 0];
  for (const error of errors) {
    squares += error * error;
    sizes += Math.abs(error);
  }
  addUser(squared, squares, errors.length);
  addUser(absolute, sizes, errors.length);
}

/** √(Σ error² / rows). */
export function rmseOf(squared: Tally): Estimate {
  const { value, interval } = estimateOf(squared, Infinity);
  return {
    value: value === null ? null : Math.sqrt(value),
    interval: interval && [Math.sqrt(interval[0]), Math.sqrt(interval[1])],
  };
}

/** Σ |error| / rows. */
export function maeOf(absolute: Tally): Estimate {
  return estimateOf(absolute, Infinity);
}
