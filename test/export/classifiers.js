import { Random } from "../../src/compute/random.js";
import { getClassifierState } from "../../src/genre/classifier.js";
import { exportModel } from "../../src/workflows/export.js";
import { trainClassifier } from "../../src/workflows/genre.js";
import { scratchFolder } from "../support/files.js";
import { readJson } from "./support.js";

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

export const training = generatedTracks(240, 1);
export const unseen = generatedTracks(40, 2);
export const blank = {
  id: "blank",
  constant: null,
  energy: null,
  loudness: null,
  tempo: null,
  area: null,
  trace: null,
};
const infinite = { ...unseen[0], id: "infinite", energy: Infinity, loudness: Infinity, area: -Infinity };

export async function exported(options, to) {
  const classifier = await trainClassifier(training, { holdout: 0, threads: 1, ...options });
  const { folder } = await exportModel(classifier, { to, out: scratchFolder(), threads: 1 });
  return { classifier, folder, about: readJson(folder, "earmark.json") };
}

export const hardTracks = (classifier) => [
  ...unseen,
  blank,
  infinite,
  ...onThresholds(classifier, unseen, 20),
];

const choice = "logistic max-correlation=0.7 + 2 forest trees=3 + 3 boosting iterations=4";

/** The classifiers that every graph format is tested on. */
export const graphClassifiers = [
  ["logistic", {}],
  ["binary logistic", { target: "Rap" }],
  ["tree", { model: "tree", balance: "weight" }],
  ["lone leaf", { model: "tree", maxDepth: 0 }],
  ["forest", { model: "forest", trees: 7, minLeaf: 1 }],
  ["boosting", { model: "boosting", iterations: 10, minLeaf: 3 }],
  ["binary boosting", { model: "boosting", iterations: 10, minLeaf: 3, target: "Rap" }],
  ["mlp", { model: "mlp", hidden: [7, 5], iterations: 5 }],
  ["svm", { model: "svm", cost: 3 }],
  ["binary svm", { model: "svm", target: "Rap" }],
  ["multi-label", { multiLabel: true }],
  ["mljs forest", { model: "forest", engine: "mljs", trees: 2 }],
  ["blend", { model: "auto", choice }],
];
