import { Random } from "../../src/compute/random.js";
import { getClassifierState } from "../../src/genre/classifier.js";

/** Generated tracks with skewed genres, gaps, very different scales, and two columns that training drops. */
export function generatedTracks(count, seed, genres = ["Rock", "Rap", "Jazz"]) {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, at) => {
    const label = random.uniform() < 0.5 ? 0 : random.below(genres.length);
    const energy = label + random.normal();
    return {
      id: `TR${at}`,
      constant: 7,
      energy,
      loudness: 2 * energy + 0.1 * random.normal(),
      tempo:
        random.uniform() < (label === 1 ? 0.3 : 0.05)
          ? null
          : Math.round(120 + 9 * random.normal() - 8 * label),
      area: 1e15 * ((label % 2) + random.normal()),
      trace: 1e-9 * (label + 2 * random.normal()),
      genre: genres[label],
    };
  });
}

export const rowsOf = (tracks, features) => tracks.map((track) => features.map((name) => track[name] ?? NaN));

export async function earmarkPredictions(classifier, tracks) {
  const predictions = await classifier.predict(tracks, { threads: 1 });
  return {
    genres: predictions.map(({ genre }) => genre),
    probabilities: predictions.map(({ probabilities }) =>
      classifier.classes.map((name) => probabilities[name]),
    ),
  };
}

/** Copies of `tracks` with one value moved onto a threshold of the first splits, or to the float32 beside it. */
export function onThresholds(classifier, tracks, splits) {
  const { features, members } = getClassifierState(classifier);
  return members.flatMap(({ state, preparation }) =>
    Array.from(state.threshold?.subarray(0, splits) ?? []).flatMap((threshold, split) =>
      [-1, 0, 1].map((step) => {
        const value = Float32Array.of(threshold);
        new Int32Array(value.buffer)[0] += step;
        const name = features[preparation.columns[state.feature[split]]];
        return {
          ...tracks[split % tracks.length],
          id: `${state.roots.length} ${split} ${step}`,
          [name]: value[0],
        };
      }),
    ),
  );
}
