// Builds a map from features to factors on one fit.
import { alignedMatrix, denseRow } from "../../compute/dense.js";
import { Random, streamSeed } from "../../compute/random.js";
import { bincount } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { gather, sharedArray, sharedFrom } from "../../core/memory.js";
import { computeMoments } from "../../compute/moments.js";
import type { Features } from "../../io/tables.js";
import { orderByCount } from "../data/numbering.js";
import { type FittedModel, getFactors } from "../fitted.js";
import type { Factors } from "../models/kind.js";
import { selectTopK } from "../../compute/top-k.js";
import {
  fillPoints,
  augmentTargets,
  type PlacementJob,
  pointWidth,
  type FeatureSpace,
  selectSpaceColumns,
} from "./placement.js";
import { weightsTask } from "./feature-weights.js";

/** A model with factors, with each song's listeners and its row in the table of features, or −1. */
export interface FeaturedFit {
  model: FittedModel;
  factors: Factors;
  listeners: Int32Array;
  features: Features;
  rowOfSong: Int32Array;
}

/** These two bound the work of placing a song, whatever the size of the data. */
const MAX_REFERENCES = 2 ** 15;
const MAX_FEATURES = 63;
const MAX_LEARNING_SONGS = 2 ** 13;
/** A hit's factors are long for reasons that its sound does not share, so they are divided by listeners to this power. */
const POPULARITY_POWER = 0.2;

export function attachFeatures(
  model: FittedModel,
  { features, rowOfSong }: Pick<FeaturedFit, "features" | "rowOfSong">,
): FeaturedFit {
  const { indices, columns } = model.feedback.matrix;
  return { model, factors: getFactors(model), features, rowOfSong, listeners: bincount(indices, columns) };
}

/** The songs with features that have most listeners, since their factors are the surest. */
function selectReferences({ listeners, rowOfSong }: FeaturedFit, most: number): Int32Array {
  return orderByCount(listeners)
    .filter((song) => rowOfSong[song] >= 0 && listeners[song] > 0)
    .slice(0, most);
}

function computePoints(
  { features, rowOfSong }: FeaturedFit,
  space: FeatureSpace,
  songs: Int32Array,
): Float32Array {
  const points = alignedMatrix(songs.length, pointWidth(space.features.length));
  return fillPoints(
    space,
    { columns: selectSpaceColumns(features, space), rows: gather(rowOfSong, songs) },
    points,
  );
}

/** All that placing `rows` of the features among this fit's songs needs. */
export function buildPlacement(
  fit: FeaturedFit,
  space: FeatureSpace,
  neighbours: number,
): Omit<PlacementJob, "rows"> {
  const references = selectReferences(fit, MAX_REFERENCES);
  // Factors that predict ratings must keep their scale.
  const power = fit.model.feedback.explicit ? 0 : POPULARITY_POWER;
  const scales = sharedFrom(
    Float32Array,
    Float32Array.from(references, (song) => fit.listeners[song] ** -power),
  );
  const points = augmentTargets(computePoints(fit, space, references), space.features.length);
  return {
    map: { ...space, neighbours: Math.min(neighbours, references.length), references, scales, points },
    columns: selectSpaceColumns(fit.features, space),
    items: fit.factors.items,
    width: fit.factors.width,
  };
}

function keepTopFeatures(space: FeatureSpace, most: number): FeatureSpace {
  const kept = selectTopK(space.weights, most).filter((at) => space.weights[at] > 0);
  const [means, deviations, weights] = [space.means, space.deviations, space.weights].map((each) =>
    gather(each, kept),
  );
  return { features: Array.from(kept, (at) => space.features[at]), means, deviations, weights };
}

/** Every feature that varies, with the same weight. */
export async function buildUniformSpace(
  { features, rowOfSong }: Pick<FeaturedFit, "features" | "rowOfSong">,
  control: Control,
): Promise<FeatureSpace> {
  const rows = rowOfSong.filter((row) => row >= 0);
  const moments = await computeMoments(features.columns, rows, control);
  const means = Float32Array.from(moments, ({ mean }) => mean);
  const deviations = Float32Array.from(moments, ({ deviation }) => deviation);
  const weights = deviations.map((deviation) => Number(deviation > 0));
  if (weights.includes(1))
    return keepTopFeatures({ features: features.names, means, deviations, weights }, Infinity);
  throw new InputError(
    `No feature in ${features.source} varies among the played songs, so none can tell them apart. Pass other features.`,
  );
}

/** The latent factors alone, at their own lengths: a popular song matters more to a list, so it counts for more. */
function gatherTargets({ factors: { items, width, rank } }: FeaturedFit, songs: Int32Array): Float32Array {
  const targets = sharedArray(Float32Array, songs.length * rank);
  songs.forEach((song, at) => targets.set(denseRow(items, width, song).subarray(0, rank), at * rank));
  return targets;
}

export async function learnSpace(fit: FeaturedFit, seed: number, control: Control): Promise<FeatureSpace> {
  const even = await buildUniformSpace(fit, control);

  const songs = new Random(streamSeed(seed, 0))
    .shuffle(selectReferences(fit, MAX_REFERENCES))
    .subarray(0, MAX_LEARNING_SONGS);
  const problem = {
    points: computePoints(fit, even, songs),
    features: even.features.length,
    targets: gatherTargets(fit, songs),
    rank: fit.factors.rank,
    seed: streamSeed(seed, 1),
  };
  return keepTopFeatures({ ...even, weights: await runTask(weightsTask, problem, control) }, MAX_FEATURES);
}
