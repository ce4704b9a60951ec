// What audio features add to the training of a model with factors: before the fit, to each fit, and to the finished model.
import { type Control, startTimer } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { gather, sharedArray } from "../../core/memory.js";
import { joinSongs } from "../../catalogue/changes.js";
import { hasPlayedSongs } from "../data/hold-out.js";
import type { PreparedPlays } from "../data/prepare.js";
import type { UserSampling } from "../evaluate/cases.js";
import { type FittedModel, withItemFactors } from "../fitted.js";
import type { RecsModelConfig } from "../model-config.js";
import { toFittedModel, type RecommenderState } from "../state.js";
import { evaluateUnplayedOnSplit, findUnplayedColumns } from "./evaluate.js";
import type { UnplayedResult } from "./result.js";
import { appendUnplayed } from "./songs.js";
import { placeSongs, type FeatureSpace } from "./placement.js";
import { joinSongFeatures, type JoinSettings, type MatchedFeatures } from "./join.js";
import { shrinkFactors, placeRareSongs } from "./shrinkage.js";
import { tuneUnplayed, type UnplayedParams } from "./tune.js";
import { buildPlacement, attachFeatures } from "./feature-map.js";
import type { UnplayedSettings } from "./options.js";

type PlacementSettings = JoinSettings & UserSampling & { holdout: number; config: RecsModelConfig };

/** The joined features, and the settings that were chosen for them before any model is fitted. */
export interface UnplayedJob {
  prepared: PreparedPlays;
  joined: MatchedFeatures;
  params: UnplayedParams;
  settings: PlacementSettings;
  learnSeconds: number;
  control: Control;
}

/** A test table with fewer unplayed songs than a list is long says nothing about ranking them. */
const MIN_TEST_SONGS = 10;

/** A split numbers the songs in its own way. */
function featureRowsInSplit({ split, dataset }: PreparedPlays, { rowOfSong }: MatchedFeatures): Int32Array {
  if (!split || split.train === dataset.feedback.matrix) return rowOfSong;
  const songs = new Int32Array(split.train.columns).map((_, column) =>
    dataset.items.indexOf(split.itemAt(column)),
  );
  return gather(rowOfSong, songs);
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
  unplayedJob: UnplayedJob,
): Promise<{ state: RecommenderState; unplayed: UnplayedResult }> {
  const { prepared, joined, params, settings, control } = unplayedJob;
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
  if (prepared.items)
    state.catalogue = joinSongs(state.catalogue, IdIndex.unpack(state.items), prepared.items, {});
  if (joined.files)
    state.catalogue = joinSongs(state.catalogue, IdIndex.unpack(state.items), joined.files, {}, "keep");
  const seconds = { learn: unplayedJob.learnSeconds, place: elapsed() };
  const { split } = prepared;
  const onFile =
    split &&
    hasTestSongs(prepared, joined) &&
    (await evaluateUnplayedOnSplit(state, split, settings, control));
  const unplayed = {
    data: joined.summary,
    neighbours: placement.map.neighbours,
    references: placement.map.references.length,
    weights: computeWeightShares(params.space),
    shrinkage: params.shrinkage,
    leaning: params.shrinkage,
    predictedGenres: 0,
    evaluation: onFile || params.evaluation,
    seconds,
  };
  return { state, unplayed };
}

function hasTestSongs({ split }: PreparedPlays, { unplayed }: MatchedFeatures): boolean {
  if (split?.about.method !== "file") return false;
  return findUnplayedColumns(split, (id) => unplayed.ids.indexOf(id)).columns.length >= MIN_TEST_SONGS;
}

/** Joins the features and learns the map, from none of the rows that the models will be scored on. */
export async function prepareUnplayed(
  source: NonNullable<UnplayedSettings["features"]>,
  prepared: PreparedPlays,
  settings: PlacementSettings,
  control: Control,
): Promise<UnplayedJob> {
  const elapsed = startTimer();
  const joined = await joinSongFeatures(source, prepared, settings, control);
  const { features } = joined;
  const { split } = prepared;
  if (split && !hasPlayedSongs(split) && !hasTestSongs(prepared, joined) && split.about.method === "file") {
    throw new InputError(
      `No song in ${split.about.source} is in the training data, and under ${MIN_TEST_SONGS} have features, ` +
        `so nothing can be scored. Check that all three use the same ids.`,
    );
  }
  const { config, seed, evalUsers } = settings;
  const { matrix, explicit } = prepared.dataset.feedback;
  const feedback = { matrix: prepared.split?.train ?? matrix, explicit };
  const rowOfSong = featureRowsInSplit(prepared, joined);
  const holdout = hasTestSongs(prepared, joined) ? 0 : settings.holdout;
  const params = await tuneUnplayed(
    { features, rowOfSong, feedback, config, holdout, seed, evalUsers },
    control,
  );
  return { prepared, joined, params, settings, learnSeconds: elapsed(), control };
}
