// Generated tracks for the genre tests.
import { Random } from "../../src/compute/random.js";
import { sequence, sharedFrom } from "../../src/core/memory.js";

export const MAGD_COUNTS = [
  237_649, 40_665, 20_899, 17_774, 17_504, 14_314, 14_194, 11_689, 8780, 6931, 6801, 6182, 5789, 4000, 2067,
  1613, 1535, 1012, 555, 463, 200,
];

/** Records with `sizes[genre]` rows each. `x` and `y` tell genres apart by `gap` deviations; `noise` does not. */
export function tracks(sizes, { gap = 2, seed = 1, more = () => ({}) } = {}) {
  const random = new Random(seed);
  return Object.entries(sizes).flatMap(([genre, size], k) =>
    Array.from({ length: size }, (_, at) => {
      const [x, y, noise] = [gap * (k % 2), gap * (k >> 1), 0].map((centre) => centre + random.normal());
      const track = { track_id: `T${seed}-${k}-${at}`, x, y, noise, genre };
      return { ...track, ...more(track, at, random) };
    }),
  );
}

/** A data set with these class sizes and columns. */
export function datasetOf(counts, columns = {}) {
  const labels = sharedFrom(
    Int32Array,
    counts.flatMap((count, k) => new Array(count).fill(k)),
  );
  return {
    names: Object.keys(columns),
    columns: Object.values(columns).map((values) => sharedFrom(Float32Array, values)),
    classes: counts.map((_, k) => `class ${k}`),
    labels,
    rows: sequence(labels.length),
  };
}
