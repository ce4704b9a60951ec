// Songs held out whole, as if nobody had played them. Whatever ranks unplayed songs is learnt and scored on these.
import { Random, streamSeed } from "../../compute/random.js";
import { bincount, type SparseMatrix } from "../../compute/sparse.js";
import { type Control, silenceCallbacks } from "../../core/control.js";
import { gather, sequence } from "../../core/memory.js";
import { invertOrder, positionsWhere } from "../data/numbering.js";
import { select } from "../data/select.js";
import { splitPerUser } from "../data/split.js";
import type { RecsModelConfig } from "../model-config.js";
import type { Feedback } from "../models/kind.js";
import { type FeaturedFit, attachFeatures } from "./feature-map.js";

/** Songs by their columns in the matrix that was split, and their plays: a column for each. */
type HeldOutSongs = { songs: Int32Array; test: SparseMatrix };

export interface SongSplit {
  train: SparseMatrix;
  /** The column that each song of `train` had. */
  songs: Int32Array;
  /** Plays of those songs that `train` lacks. */
  heldOutPlays: SparseMatrix;
  /** Settings are chosen on these. */
  tuning: HeldOutSongs;
  /** Nothing is chosen on these. */
  test: HeldOutSongs;
}

/** A split, and a fit on it. */
export interface UnplayedValidation extends SongSplit {
  fit: FeaturedFit;
  feedback: Feedback;
}

export interface ValidationInput extends Pick<FeaturedFit, "features" | "rowOfSong"> {
  feedback: Feedback;
  config: RecsModelConfig;
  /** The share of songs to test on. */
  holdout: number;
  seed: number;
}

/** Beyond these, a sample of users or songs teaches as much, and costs a fraction of the real fit. */
const MAX_PLAYS = 2 ** 21;
const MAX_HELD_OUT_SONGS = 5000;
const VALIDATION_SHARE = 0.2;
const HELD_OUT_PLAYS_SHARE = 0.1;
/** Leaves songs to learn from, whatever share was asked for. */
const MAX_TEST_SHARE = 0.5;

async function sampleUsers(matrix: SparseMatrix, random: Random, control: Control): Promise<SparseMatrix> {
  if (matrix.indices.length <= MAX_PLAYS) return matrix;
  const count = Math.ceil((matrix.rows * MAX_PLAYS) / matrix.indices.length);
  return select(matrix, { rows: random.shuffle(sequence(matrix.rows)).subarray(0, count).sort() }, control);
}

/** Holds out some of the songs that pass `isEligible`. `holdout` is the share of them to test on. */
export async function holdOutSongs(
  whole: SparseMatrix,
  isEligible: (song: number) => boolean,
  { holdout, seed }: { holdout: number; seed: number },
  control: Control,
): Promise<SongSplit> {
  const random = new Random(streamSeed(seed, 2));
  const matrix = await sampleUsers(whole, random, control);
  const listeners = bincount(matrix.indices, matrix.columns);
  const eligible = random.shuffle(
    positionsWhere(matrix.columns, (song) => isEligible(song) && listeners[song] > 0),
  );
  const countHeldOut = (share: number): number =>
    Math.min(MAX_HELD_OUT_SONGS, Math.ceil(share * eligible.length));
  const tested = countHeldOut(Math.min(holdout, MAX_TEST_SHARE));
  const hidden = eligible.subarray(0, tested + countHeldOut(VALIDATION_SHARE));
  const heldOut = async (songs: Int32Array): Promise<HeldOutSongs> => ({
    songs,
    test: await select(matrix, { columns: songs }, control),
  });

  const placeInHidden = invertOrder(hidden, matrix.columns);
  const shown = positionsWhere(matrix.columns, (song) => placeInHidden[song] < 0 && listeners[song] > 0);
  const rest = await select(matrix, { columns: shown }, control);
  const { train, test, itemOrder } = await splitPerUser(rest, HELD_OUT_PLAYS_SHARE, seed, control);
  return {
    train,
    songs: gather(shown, itemOrder.subarray(0, train.columns)),
    heldOutPlays: test,
    tuning: await heldOut(hidden.subarray(tested)),
    test: await heldOut(hidden.subarray(0, tested)),
  };
}

export async function buildUnplayedValidation(
  input: ValidationInput,
  control: Control,
): Promise<UnplayedValidation> {
  const { features, rowOfSong, seed } = input;
  const split = await holdOutSongs(input.feedback.matrix, (song) => rowOfSong[song] >= 0, input, control);
  const feedback = { matrix: split.train, explicit: input.feedback.explicit };
  const { kind, options } = input.config;
  const { state } = await kind.fit(feedback, options, seed, silenceCallbacks(control));
  const model = { kind: kind.name, state, feedback };
  return {
    ...split,
    feedback,
    fit: attachFeatures(model, { features, rowOfSong: gather(rowOfSong, split.songs) }),
  };
}
