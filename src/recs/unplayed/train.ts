// What audio features add to the training of a model with factors: before the fit, to each fit, and to the finished model.
import { type Control, startTimer } from "../../core/control.js";
import { gather, sharedArray } from "../../core/memory.js";
import { locateTrainingSongs } from "../data/hold-out.js";
import type { PreparedPlays } from "../data/prepare.js";
import type { UserSampling } from "../evaluate/cases.js";
import { type FittedModel, withItemFactors } from "../fitted.js";
import type { RecsModelConfig } from "../model-config.js";
import { toFittedModel, type RecommenderState } from "../state.js";
import { hasTestSongs } from "./evaluate.js";
import type { UnplayedResult } from "./result.js";
import { appendUnplayed } from "./songs.js";
import { placeSongs, type FeatureSpace } from "./placement.js";
import type { MatchedFeatures } from "./join.js";
import { shrinkFactors, placeRareSongs } from "./shrinkage.js";
import { tuneUnplayed, type UnplayedParams } from "./tune.js";
import { buildPlacement, attachFeatures } from "./feature-map.js";

/** The joined features, and the settings that were chosen for them before any model is fitted. */
export interface UnplayedJob {
  prepared: PreparedPlays;
  joined: MatchedFeatures;
  params: UnplayedParams;
  /** The model that places the songs. */
  config: RecsModelConfig;
  learnSeconds: number;
  control: Control;
}

/** A split numbers the songs in its own way. */
function featureRowsInSplit({ split, dataset }: PreparedPlays, { rowOfSong }: MatchedFeatures): Int32Array {
  return gather(rowOfSong, locateTrainingSongs(dataset, split));
}

/** Applied to every fit, so that the model which is scored is like the one which is kept. */
export async function shrinkRareSongs(
  fitted: FittedModel,
  { prepared, joined, params, control }: UnplayedJob,
): Promise<FittedModel> {
  if (params.shrinkage === 0) return fitted;
  const { matrix } = fitted.feedback;
  const rowOfSong =
    matrix === prepared.split?.train ? featureRowsInSplit(prepared, joined) : joined.rowOfSong;
  const fit = attachFeatures(fitted, { features: joined.features, rowOfSong });
  const rare = await placeRareSongs(fit, buildPlacement(fit, params.space, params.neighbours), control);
  return withItemFactors(fitted, shrinkFactors(fit, rare, params.shrinkage), control);
}

function meanRow(matrix: Float32Array, width: number): Float32Array {
  const sums = new Float64Array(width);
  for (let start = 0; start < matrix.length; start += width) {
    for (let at = 0; at < width; at++) sums[at] += matrix[start + at];
  }
  return Float32Array.from(sums, (sum) => (sum * width) / matrix.length);
}

function computeWeightShares({ features, weights }: FeatureSpace): UnplayedResult["weights"] {
  const total = weights.reduce((sum, weight) => sum + weight ** 2, 0);
  return features.map((feature, at) => ({ feature, weight: weights[at] ** 2 / total }));
}

/** Adds the songs that have features and no plays to a finished model, and reports on them. */
export async function placeUnplayedSongs(
  played: RecommenderState,
  { joined, params, learnSeconds, control }: UnplayedJob,
): Promise<{ state: RecommenderState; result: UnplayedResult }> {
  const elapsed = startTimer();
  const fit = attachFeatures(toFittedModel(played), joined);
  const placement = buildPlacement(fit, params.space, params.neighbours);
  const { ids, rows } = joined.unplayed;
  const factors = await placeSongs({ ...placement, rows }, control, "Placing unplayed songs");
  const none = {
    map: placement.map,
    factors: sharedArray(Float32Array, 0),
    typicalUser: meanRow(fit.factors.users, fit.factors.width),
    ...(joined.features.extractors && { extractors: joined.features.extractors }),
  };
  const state = appendUnplayed({ ...played, unplayed: none }, ids, factors);
  const result = {
    data: joined.summary,
    neighbours: placement.map.neighbours,
    references: placement.map.references.length,
    weights: computeWeightShares(params.space),
    shrinkage: params.shrinkage,
    leaning: params.shrinkage,
    predictedGenres: 0,
    evaluation: params.evaluation,
    seconds: { learn: learnSeconds, place: elapsed() },
  };
  return { state, result };
}

/** Learns the map from features to factors, from none of the rows that the models will be scored on. */
export async function prepareUnplayed(
  prepared: PreparedPlays,
  joined: MatchedFeatures,
  { config, seed, evalUsers, holdout: share }: UserSampling & { holdout: number; config: RecsModelConfig },
  control: Control,
): Promise<UnplayedJob> {
  const elapsed = startTimer();
  const { matrix, explicit } = prepared.dataset.feedback;
  const feedback = { matrix: prepared.split?.train ?? matrix, explicit };
  const rowOfSong = featureRowsInSplit(prepared, joined);
  const holdout = hasTestSongs(prepared.split, joined.unplayed.ids) ? 0 : share;
  const params = await tuneUnplayed(
    { features: joined.features, rowOfSong, feedback, config, holdout, seed, evalUsers },
    control,
  );
  return { prepared, joined, params, config, learnSeconds: joined.seconds + elapsed(), control };
}
