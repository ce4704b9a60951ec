// What audio features add to the training of ALS: before the fit, to each fit, and to the finished model.
import { type Control, stopwatch } from "../core/control.js";
import { InputError } from "../core/errors.js";
import { IdIndex } from "../core/id-index.js";
import { gather, sharedArray } from "../core/memory.js";
import { sumOf } from "../core/sums.js";
import { joinNames } from "../recs/catalogue/columns.js";
import { hasPlayedSongs } from "../recs/data/hold-out.js";
import { joined } from "../recs/data/numbering.js";
import type { Prepared } from "../recs/data/prepare.js";
import type { Sampling } from "../recs/evaluate/cases.js";
import type { Fitted } from "../recs/fitted.js";
import { formulaOfState } from "../recs/models/als/fold-in.js";
import type { AlsOptions } from "../recs/models/als/options.js";
import { type AlsState, alsState } from "../recs/models/als/state.js";
import { fittedOf, type RecommenderState } from "../recs/state.js";
import type { Extension } from "../recs/train.js";
import { evaluateOnTrial, factorWidth, unplayedColumns } from "../recs/unplayed/evaluate.js";
import type { UnplayedResult } from "../recs/unplayed/result.js";
import { withPlaced } from "../recs/unplayed/songs.js";
import { placeSongs, type SoundSpace } from "../recs/unplayed/sound-map.js";
import { type GenreSource, genreSourceOf, withPredictedGenres } from "./genres.js";
import { joinSounds, type JoinSettings, type Sounds } from "./join.js";
import { leanedFactors, thinSongsOf } from "./leaning.js";
import { learnMap, type Learnt } from "./learn.js";
import { placingOn, soundedFit } from "./maps.js";
import type { HybridSettings } from "./options.js";

type Settings = JoinSettings & Sampling & { holdout: number };

interface Job {
  prepared: Prepared;
  sounds: Sounds;
  learnt: Learnt;
  genres?: GenreSource;
  settings: Settings;
  learnSeconds: number;
  control: Control;
}

/** A test table with fewer unplayed songs than a list is long says nothing about ranking them. */
const FEWEST_TEST_SONGS = 10;

/** A trial numbers the songs in its own way. */
function rowsInTrial({ trial, dataset }: Prepared, { rowOfSong }: Sounds): Int32Array {
  if (!trial || trial.train === dataset.feedback.matrix) return rowOfSong;
  const songs = new Int32Array(trial.train.columns).map((_, column) =>
    dataset.items.indexOf(trial.itemAt(column)),
  );
  return gather(rowOfSong, songs);
}

async function leaned(fitted: Fitted, { prepared, sounds, learnt, control }: Job): Promise<Fitted> {
  if (learnt.leaning === 0) return fitted;
  const { matrix } = fitted.feedback;
  const rowOfSong = matrix === prepared.trial?.train ? rowsInTrial(prepared, sounds) : sounds.rowOfSong;
  const fit = soundedFit(fitted.state as AlsState, matrix, { features: sounds.features, rowOfSong });
  const thin = await thinSongsOf(fit, placingOn(fit, learnt.space, learnt.neighbours), control);
  const items = leanedFactors(fit, thin, learnt.leaning);
  return { ...fitted, state: await alsState({ ...fit.als, items }, formulaOfState(fit.als), control) };
}

function meanRow(matrix: Float32Array, width: number): Float32Array {
  const sums = new Float64Array(width);
  for (let start = 0; start < matrix.length; start += width) {
    for (let at = 0; at < width; at++) sums[at] += matrix[start + at];
  }
  return Float32Array.from(sums, (sum) => (sum * width) / matrix.length);
}

function sharesOf({ features, weights }: SoundSpace): UnplayedResult["weights"] {
  const total = weights.reduce((sum, weight) => sum + weight ** 2, 0);
  return features.map((feature, at) => ({ feature, weight: weights[at] ** 2 / total }));
}

async function named(
  state: RecommenderState,
  { prepared, sounds, genres, control }: Job,
): Promise<RecommenderState> {
  const { items } = prepared;
  const names = items ? joinNames(state.names, IdIndex.unpack(state.items), items, {}) : state.names;
  const rows = joined(sounds.rowOfSong, sounds.unplayed.rows);
  return { ...state, names: genres ? await withPredictedGenres(names, rows, genres, control) : names };
}

async function completed(played: RecommenderState, job: Job): ReturnType<Extension["complete"]> {
  const { prepared, sounds, learnt, control } = job;
  const elapsed = stopwatch();
  const als = played.model as AlsState;
  const fit = soundedFit(als, fittedOf(played).feedback.matrix, sounds);
  const placing = placingOn(fit, learnt.space, learnt.neighbours);
  const { ids, rows } = sounds.unplayed;
  const factors = await placeSongs({ ...placing, rows }, control, "Placing unplayed songs");
  const none = {
    map: placing.map,
    factors: sharedArray(Float32Array, 0),
    typicalUser: meanRow(als.users, factorWidth(als)),
  };
  const state = await named(withPlaced({ ...played, unplayed: none }, ids, factors), job);
  const seconds = { learn: job.learnSeconds, place: elapsed() };
  const { trial } = prepared;
  const onFile =
    trial && hasTestSongs(prepared, sounds) && (await evaluateOnTrial(state, trial, job.settings, control));
  const unplayed = {
    data: sounds.summary,
    neighbours: placing.map.neighbours,
    references: placing.map.references.length,
    weights: sharesOf(learnt.space),
    leaning: learnt.leaning,
    predictedGenres: sumOf(state.names.predictedGenres ?? []),
    evaluation: onFile || learnt.evaluation,
    seconds,
  };
  return { state, unplayed };
}

function hasTestSongs({ trial }: Prepared, { unplayed }: Sounds): boolean {
  if (trial?.about.method !== "file") return false;
  return unplayedColumns(trial, (id) => unplayed.ids.indexOf(id)).columns.length >= FEWEST_TEST_SONGS;
}

/** Joins the features and learns the map, from none of the rows that the models will be scored on. */
export async function hybridExtension(
  source: NonNullable<HybridSettings["features"]>,
  prepared: Prepared,
  settings: Settings & { options: AlsOptions },
  control: Control,
): Promise<Extension> {
  const elapsed = stopwatch();
  const sounds = await joinSounds(source, prepared, settings, control);
  const { features } = sounds;
  const { trial } = prepared;
  if (trial && !hasPlayedSongs(trial) && !hasTestSongs(prepared, sounds) && trial.about.method === "file") {
    throw new InputError(
      `No song in ${trial.about.source} is in the training data, and under ${FEWEST_TEST_SONGS} have features, ` +
        `so nothing can be scored. Check that all three use the same ids.`,
    );
  }
  const genres =
    settings.genresFrom === undefined ? undefined : await genreSourceOf(settings.genresFrom, features);
  const { options, seed, evalUsers } = settings;
  const { matrix, explicit } = prepared.dataset.feedback;
  const feedback = { matrix: prepared.trial?.train ?? matrix, explicit };
  const rowOfSong = rowsInTrial(prepared, sounds);
  const holdout = hasTestSongs(prepared, sounds) ? 0 : settings.holdout;
  const learnt = await learnMap(
    { features, rowOfSong, feedback, options, holdout, seed, evalUsers },
    control,
  );
  const job = { prepared, sounds, learnt, genres, settings, learnSeconds: elapsed(), control };
  return {
    model: "als",
    adjust: (fitted) => leaned(fitted, job),
    complete: (state) => completed(state, job),
  };
}
