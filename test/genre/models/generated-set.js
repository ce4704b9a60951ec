import { Random } from "../../../src/compute/random.js";
import { sharedFrom } from "../../../src/core/memory.js";

/** A generated training set of standard normal features, labelled by `labelOf(row, random)`. */
export function generatedSet({ rows, features, classCount, labelOf, seed = 1 }) {
  const random = new Random(seed);
  const table = Array.from({ length: rows }, () =>
    Array.from({ length: features }, () => Math.fround(random.normal())),
  );
  const column = (at) => table.map((row) => row[at]);
  return {
    table,
    columns: table[0].map((_, at) => sharedFrom(Float32Array, column(at))),
    labels: sharedFrom(
      Int32Array,
      table.map((row) => labelOf(row, random)),
    ),
    classCount,
    seed,
  };
}

/** The most probable class of each row, the first on a tie. */
export function mostProbable(probabilities, classCount) {
  return Array.from({ length: probabilities.length / classCount }, (_, row) => {
    const shares = [...probabilities.subarray(row * classCount, (row + 1) * classCount)];
    return shares.indexOf(Math.max(...shares));
  });
}
