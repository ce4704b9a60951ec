// What audio features add to the training of ALS: before the fit, to each fit, and to the finished model.
import { type Control, startTimer } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { gather, sharedArray } from "../../core/memory.js";
import { computeSum } from "../../core/sums.js";
import { joinNames } from "../catalogue/columns.js";
import { hasPlayedSongs } from "../data/hold-out.js";
import { concatPositions } from "../data/numbering.js";
import type { PreparedPlays } from "../data/prepare.js";
import type { UserSampling } from "../evaluate/cases.js";
import type { FittedModel } from "../fitted.js";
import { recoverObjective } from "../models/als/fold-in.js";
import type { AlsOptions } from "../models/als/options.js";
import { type AlsState, createAlsState } from "../models/als/state.js";
import { toFittedModel, type RecommenderState } from "../state.js";
import type { Extension } from "../train.js";
import { evaluateUnplayedOnSplit, factorWidth, findUnplayedColumns } from "./evaluate.js";
import type { UnplayedResult } from "./result.js";
import { appendUnplayed } from "./songs.js";
import { placeSongs, type FeatureSpace } from "./placement.js";
import { type GenreSource, loadGenreSource, withPredictedGenres } from "../../workflows/predicted-genres.js";
import { joinSongFeatures, type JoinSettings, type JoinedFeatures } from "./join.js";
import { shrinkFactors, placeRareSongs } from "./shrinkage.js";
import { tuneColdStart, type ColdStartParams } from "./tune.js";
import { buildPlacement, attachFeatures } from "./feature-map.js";
import type { ColdStartSettings } from "./options.js";

type Settings = JoinSettings & UserSampling & { holdout: number };

interface Job {
  prepared: PreparedPlays;
  sounds: JoinedFeatures;
  learnt: ColdStartParams;
  genres?: GenreSource;
  settings: Settings;
  learnSeconds: number;
  control: Control;
}

/** A test table with fewer unplayed songs than a list is long says nothing about ranking them. */
const MIN_TEST_SONGS = 10;

/** A trial numbers the songs in its own way. */
function featureRowsInSplit(
  { split: trial, dataset }: PreparedPlays,
  { rowOfSong }: JoinedFeatures,
): Int32Array {
  if (!trial || trial.train === dataset.feedback.matrix) return rowOfSong;
  const songs = new Int32Array(trial.train.columns).map((_, column) =>
    dataset.items.indexOf(trial.itemAt(column)),
  );
  return gather(rowOfSong, songs);
}

async function shrinkRareSongs(
  fitted: FittedModel,
  { prepared, sounds, learnt, control }: Job,
): Promise<FittedModel> {
  if (learnt.shrinkage === 0) return fitted;
  const { matrix } = fitted.feedback;
  const rowOfSong =
    matrix === prepared.split?.train ? featureRowsInSplit(prepared, sounds) : sounds.rowOfSong;
  const fit = attachFeatures(fitted.state as AlsState, matrix, { features: sounds.features, rowOfSong });
  const thin = await placeRareSongs(fit, buildPlacement(fit, learnt.space, learnt.neighbours), control);
  const items = shrinkFactors(fit, thin, learnt.shrinkage);
  return {
    ...fitted,
    state: await createAlsState({ ...fit.als, items }, recoverObjective(fit.als), control),
  };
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

async function addSongNames(
  state: RecommenderState,
  { prepared, sounds, genres, control }: Job,
): Promise<RecommenderState> {
  const { items } = prepared;
  const names = items ? joinNames(state.names, IdIndex.unpack(state.items), items, {}) : state.names;
  const rows = concatPositions(sounds.rowOfSong, sounds.unplayed.rows);
  return { ...state, names: genres ? await withPredictedGenres(names, rows, genres, control) : names };
}

async function completed(played: RecommenderState, job: Job): ReturnType<Extension["complete"]> {
  const { prepared, sounds, learnt, control } = job;
  const elapsed = startTimer();
  const als = played.model as AlsState;
  const fit = attachFeatures(als, toFittedModel(played).feedback.matrix, sounds);
  const placing = buildPlacement(fit, learnt.space, learnt.neighbours);
  const { ids, rows } = sounds.unplayed;
  const factors = await placeSongs({ ...placing, rows }, control, "Placing unplayed songs");
  const none = {
    map: placing.map,
    factors: sharedArray(Float32Array, 0),
    typicalUser: meanRow(als.users, factorWidth(als)),
  };
  const state = await addSongNames(appendUnplayed({ ...played, unplayed: none }, ids, factors), job);
  const seconds = { learn: job.learnSeconds, place: elapsed() };
  const { split: trial } = prepared;
  const onFile =
    trial &&
    hasTestSongs(prepared, sounds) &&
    (await evaluateUnplayedOnSplit(state, trial, job.settings, control));
  const unplayed = {
    data: sounds.summary,
    neighbours: placing.map.neighbours,
    references: placing.map.references.length,
    weights: computeWeightShares(learnt.space),
    leaning: learnt.shrinkage,
    predictedGenres: computeSum(state.names.predictedGenres ?? []),
    evaluation: onFile || learnt.evaluation,
    seconds,
  };
  return { state, unplayed };
}

function hasTestSongs({ split: trial }: PreparedPlays, { unplayed }: JoinedFeatures): boolean {
  if (trial?.about.method !== "file") return false;
  return findUnplayedColumns(trial, (id) => unplayed.ids.indexOf(id)).columns.length >= MIN_TEST_SONGS;
}

/** Joins the features and learns the map, from none of the rows that the models will be scored on. */
export async function hybridExtension(
  source: NonNullable<ColdStartSettings["features"]>,
  prepared: PreparedPlays,
  settings: Settings & { options: AlsOptions },
  control: Control,
): Promise<Extension> {
  const elapsed = startTimer();
  const sounds = await joinSongFeatures(source, prepared, settings, control);
  const { features } = sounds;
  const { split: trial } = prepared;
  if (trial && !hasPlayedSongs(trial) && !hasTestSongs(prepared, sounds) && trial.about.method === "file") {
    throw new InputError(
      `No song in ${trial.about.source} is in the training data, and under ${MIN_TEST_SONGS} have features, ` +
        `so nothing can be scored. Check that all three use the same ids.`,
    );
  }
  const genres =
    settings.genresFrom === undefined ? undefined : await loadGenreSource(settings.genresFrom, features);
  const { options, seed, evalUsers } = settings;
  const { matrix, explicit } = prepared.dataset.feedback;
  const feedback = { matrix: prepared.split?.train ?? matrix, explicit };
  const rowOfSong = featureRowsInSplit(prepared, sounds);
  const holdout = hasTestSongs(prepared, sounds) ? 0 : settings.holdout;
  const learnt = await tuneColdStart(
    { features, rowOfSong, feedback, options, holdout, seed, evalUsers },
    control,
  );
  const job = { prepared, sounds, learnt, genres, settings, learnSeconds: elapsed(), control };
  return {
    model: "als",
    adjust: (fitted) => shrinkRareSongs(fitted, job),
    complete: (state) => completed(state, job),
  };
}
