// Builds a map from features to factors on one ALS fit.
import { alignedMatrix, denseRow } from "../compute/dense.js";
import { Random, streamSeed } from "../compute/random.js";
import { countsOf, type SparseMatrix } from "../compute/sparse.js";
import { runTask } from "../compute/tasks.js";
import type { Control } from "../core/control.js";
import { InputError } from "../core/errors.js";
import { gather, sharedArray, sharedFrom } from "../core/memory.js";
import { momentsOf } from "../genre/data/moments.js";
import type { Features } from "../io/tables.js";
import { largestFirst } from "../recs/data/numbering.js";
import type { AlsState } from "../recs/models/als/state.js";
import { largestOf } from "../recs/ranking/top-k.js";
import { factorWidth } from "../recs/unplayed/evaluate.js";
import {
  fillPoints,
  markTargets,
  type Placing,
  pointWidth,
  type SoundSpace,
} from "../recs/unplayed/sound-map.js";
import { weightsTask } from "./weights.js";

/** An ALS fit, with each song's listeners and its row in the table of features, or −1. */
export interface SoundedFit {
  als: AlsState;
  listeners: Int32Array;
  features: Features;
  rowOfSong: Int32Array;
}

/** These two bound the work of placing a song, whatever the size of the data. */
const MOST_REFERENCES = 2 ** 15;
const MOST_FEATURES = 63;
const MOST_LEARNING_SONGS = 2 ** 13;
/** A hit's factors are long for reasons that its sound does not share, so they are divided by listeners to this power. */
const FAME_POWER = 0.2;

export function soundedFit(
  als: AlsState,
  matrix: SparseMatrix,
  { features, rowOfSong }: Pick<SoundedFit, "features" | "rowOfSong">,
): SoundedFit {
  return { als, features, rowOfSong, listeners: countsOf(matrix.indices, matrix.columns) };
}

/** The songs with features that have most listeners, since their factors are the surest. */
function referencesOf({ listeners, rowOfSong }: SoundedFit, most: number): Int32Array {
  return largestFirst(listeners)
    .filter((song) => rowOfSong[song] >= 0 && listeners[song] > 0)
    .slice(0, most);
}

const columnsOf = ({ names, columns }: Features, space: SoundSpace): Float32Array[] =>
  space.features.map((name) => columns[names.indexOf(name)]);

function pointsOf({ features, rowOfSong }: SoundedFit, space: SoundSpace, songs: Int32Array): Float32Array {
  const points = alignedMatrix(songs.length, pointWidth(space.features.length));
  return fillPoints(space, { columns: columnsOf(features, space), rows: gather(rowOfSong, songs) }, points);
}

/** All that placing `rows` of the features among this fit's songs needs. */
export function placingOn(fit: SoundedFit, space: SoundSpace, neighbours: number): Omit<Placing, "rows"> {
  const references = referencesOf(fit, MOST_REFERENCES);
  // Factors that predict ratings must keep their scale.
  const power = fit.als.weighting ? FAME_POWER : 0;
  const scales = sharedFrom(
    Float32Array,
    Float32Array.from(references, (song) => fit.listeners[song] ** -power),
  );
  const points = markTargets(pointsOf(fit, space, references), space.features.length);
  return {
    map: { ...space, neighbours: Math.min(neighbours, references.length), references, scales, points },
    columns: columnsOf(fit.features, space),
    items: fit.als.items,
    width: factorWidth(fit.als),
  };
}

function heaviest(space: SoundSpace, most: number): SoundSpace {
  const kept = largestOf(space.weights, most).filter((at) => space.weights[at] > 0);
  const [means, deviations, weights] = [space.means, space.deviations, space.weights].map((each) =>
    gather(each, kept),
  );
  return { features: Array.from(kept, (at) => space.features[at]), means, deviations, weights };
}

/** Every feature that varies, with the same weight. */
async function evenSpace({ features, rowOfSong }: SoundedFit, control: Control): Promise<SoundSpace> {
  const rows = rowOfSong.filter((row) => row >= 0);
  const moments = await momentsOf(features.columns, rows, control);
  const means = Float32Array.from(moments, ({ mean }) => mean);
  const deviations = Float32Array.from(moments, ({ deviation }) => deviation);
  const weights = deviations.map((deviation) => Number(deviation > 0));
  if (weights.includes(1))
    return heaviest({ features: features.names, means, deviations, weights }, Infinity);
  throw new InputError(
    `No feature in ${features.source} varies among the played songs, so none can tell them apart. Pass other features.`,
  );
}

/** The latent factors alone, at their own lengths: a popular song matters more to a list, so it counts for more. */
function targetsOf({ als }: SoundedFit, songs: Int32Array): Float32Array {
  const rank = als.settings.factors;
  const targets = sharedArray(Float32Array, songs.length * rank);
  songs.forEach((song, at) =>
    targets.set(denseRow(als.items, factorWidth(als), song).subarray(0, rank), at * rank),
  );
  return targets;
}

export async function learnSpace(fit: SoundedFit, seed: number, control: Control): Promise<SoundSpace> {
  const even = await evenSpace(fit, control);

  const songs = new Random(streamSeed(seed, 0))
    .shuffle(referencesOf(fit, MOST_REFERENCES))
    .subarray(0, MOST_LEARNING_SONGS);
  const problem = {
    points: pointsOf(fit, even, songs),
    features: even.features.length,
    targets: targetsOf(fit, songs),
    rank: fit.als.settings.factors,
    seed: streamSeed(seed, 1),
  };
  return heaviest({ ...even, weights: await runTask(weightsTask, problem, control) }, MOST_FEATURES);
}
