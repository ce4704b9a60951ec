// How much each feature should count in the distance between songs. Each song in turn is left out and predicted
// from its neighbours, and the weights follow the gradient of that error.
import { denseRow } from "../../compute/dense.js";
import { dot } from "../../compute/portable/dense/dot-products.js";
import { Random } from "../../compute/random.js";
import { computeSum } from "../../core/sums.js";
import { augmentTargets, findNearest, pointWidth } from "./placement.js";

interface WeightProblem {
  /** Standardised features, as `fillPoints` writes them. */
  points: Float32Array;
  features: number;
  /** What to predict for each point: a row of `rank` numbers. */
  targets: Float32Array;
  rank: number;
  seed: number;
}

const STEPS = 60;
/** A step takes a share of the songs, so that small data costs little. */
const SONGS_PER_STEP = { least: 24, share: 0.05, most: 256 };
const CANDIDATES = 96;
const LEARNING_RATE = 0.15;
const [MOMENTUM, SQUARES_MOMENTUM] = [0.8, 0.95];

/**
 * With pⱼ ∝ exp(−Σ dⱼ²) over the neighbours and ŷ = Σ pⱼ yⱼ, the error is E = |ŷ − y|². As dⱼ is a weight times a
 * difference, ∂E/∂log(weight) = −4 Σ pⱼ (ŷ − y)·(yⱼ − ŷ) dⱼ². This adds that, but for the 4, to `gradient`.
 */
export function addGradient(
  { points, features, targets, rank }: Omit<WeightProblem, "seed">,
  song: number,
  neighbours: Int32Array,
  gradient: Float64Array,
): void {
  const width = pointWidth(features);
  const squares = new Float32Array(neighbours.length * features);
  const distances = new Float64Array(neighbours.length);
  for (let at = 0; at < neighbours.length; at++) {
    for (let feature = 0; feature < features; feature++) {
      const difference = points[song * width + feature] - points[neighbours[at] * width + feature];
      distances[at] += squares[at * features + feature] = difference * difference;
    }
  }
  const closeness = distances.map((distance) => Math.exp(distances[0] - distance));
  const total = computeSum(closeness);
  const predicted = new Float32Array(rank);
  for (let at = 0; at < neighbours.length; at++) {
    const [share, start] = [closeness[at] / total, neighbours[at] * rank];
    for (let factor = 0; factor < rank; factor++) predicted[factor] += share * targets[start + factor];
  }
  const error = predicted.map((value, factor) => value - targets[song * rank + factor]);
  const centre = dot(error, 0, predicted, 0, rank);
  for (let at = 0; at < neighbours.length; at++) {
    const pull = (closeness[at] / total) * (dot(error, 0, targets, neighbours[at] * rank, rank) - centre);
    for (let feature = 0; feature < features; feature++)
      gradient[feature] -= pull * squares[at * features + feature];
  }
}

function estimateGradient(problem: WeightProblem, weights: Float64Array, random: Random): Float64Array {
  const { features } = problem;
  const width = pointWidth(features);
  const count = problem.points.length / width;
  const points = problem.points.slice();
  for (let start = 0; start < points.length; start += width) {
    for (let feature = 0; feature < features; feature++) points[start + feature] *= weights[feature];
  }
  const { least, share, most } = SONGS_PER_STEP;
  const size = Math.max(least, Math.min(most, Math.round(share * count)));
  const songs = new Int32Array(size).map(() => random.below(count));
  const queries = new Float32Array(songs.length * width);
  songs.forEach((song, at) => queries.set(denseRow(points, width, song), at * width));
  const k = Math.min(CANDIDATES, count - 1);
  const { positions: found } = findNearest(
    { queries, targets: augmentTargets(points, features), width },
    k,
    songs,
  );
  const [weighted, gradient] = [{ ...problem, points }, new Float64Array(features)];
  songs.forEach((song, at) => addGradient(weighted, song, found.subarray(at * k, (at + 1) * k), gradient));
  return gradient;
}

/**
 * Adam on the logarithms of the weights, with a step that falls to nothing. Placing then doubles the reach of pⱼ:
 * a list picks the highest of many estimates, so it gains from steadier ones than a squared error asks for.
 */
export function learnWeights(problem: WeightProblem): Float32Array {
  const { features } = problem;
  const random = new Random(problem.seed);
  // Distances spread as √features, so this start keeps a neighbourhood about equally soft at any width.
  const weights = new Float64Array(features).fill(features ** -0.25);
  const [mean, squares] = [new Float64Array(features), new Float64Array(features)];
  for (let step = 1; step <= STEPS; step++) {
    const rate = LEARNING_RATE * (1 - (step - 1) / STEPS);
    estimateGradient(problem, weights, random).forEach((slope, at) => {
      mean[at] += (1 - MOMENTUM) * (slope - mean[at]);
      squares[at] += (1 - SQUARES_MOMENTUM) * (slope * slope - squares[at]);
      const size = Math.sqrt(squares[at] / (1 - SQUARES_MOMENTUM ** step));
      if (size > 0) weights[at] *= Math.exp((-rate * mean[at]) / (1 - MOMENTUM ** step) / size);
    });
  }
  return Float32Array.from(weights);
}

export const weightsTask = { module: import.meta.url, run: learnWeights };
