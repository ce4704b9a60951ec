// The rows that the terms are learnt from: for each validation user, their held-out songs among other songs.
import { Random } from "../../compute/random.js";
import { getRow, type SparseMatrix } from "../../compute/sparse.js";
import { selectTopK } from "../../compute/top-k.js";
import { sequence } from "../../core/memory.js";
import { createScorer, type FittedModel } from "../fitted.js";
import { type CatalogueSignal, startTerm, TYPICAL_LENGTH } from "./model.js";
import { addContentScores, indexTerms } from "./scores.js";
import { centreLogs, findAffinities, measureLength, type SignalIndex } from "./signals.js";

export interface ValidationRows {
  histories: SparseMatrix;
  listeners: Float32Array;
  /** Each user's held-out plays, with a column for each song to rank. */
  test: SparseMatrix;
  /** Whether those songs are unplayed ones, which `signals` number after the played ones. */
  isUnplayed: boolean;
  /** A model that scores the songs to rank. Without one, their base score is 0. */
  base?: FittedModel;
  /** What `measureScale` gives for it. */
  scale: number;
  signals: SignalIndex[];
  seed: number;
}

export interface Examples {
  isUnplayed: boolean;
  /** User `u` has the rows from `offsets[u]` up to `offsets[u + 1]`, and the held-out songs are the first `hits[u]`. */
  offsets: number[];
  hits: number[];
  logLengths: number[];
  /** Each row's base score, on a scale where a user's best are about 1. */
  base: number[];
  songs: number[];
  logListeners: number[];
  /** How many songs each row stands for. */
  counts: number[];
  /** For each signal, the rows that it adds to, and `WEIGHT_COUNT` numbers for each, which the weights multiply. */
  signals: { signal: CatalogueSignal; rows: number[]; features: number[] }[];
}

const MAX_ROWS = 150_000;
/** Bounds the work of scoring every song for every user. */
const MAX_SCORES = 2 ** 26;
const MIN_USERS = 300;
/** A user's rows hold the best songs by the base score, the best by a first guess at the terms, and some drawn from the rest. */
const BEST_BY_BASE = 15;
const LIKELIEST = 35;
const DRAWN = 30;
/** Lets a song that nothing points to be drawn. */
const DRAW_FLOOR = 0.01;
const SCALE_USERS = 128;
const TOP = 10;

/** The mean of some users' ten best scores for songs that they have not heard, or 1 if that is not above 0. */
export function measureScale({ base, isUnplayed }: { base: FittedModel; isUnplayed: boolean }): number {
  const { matrix } = base.feedback;
  const scorer = createScorer(base);
  const scores = new Float32Array(scorer.factors?.itemNorms.length ?? matrix.columns);
  const users = new Random(0).shuffle(sequence(matrix.rows)).subarray(0, SCALE_USERS);
  let total = 0;
  for (const user of users) {
    const history = getRow(matrix, user);
    scorer.scoreItems({ user, history }, scores);
    if (!isUnplayed) for (const song of history.indices) scores[song] = -Infinity;
    for (const song of selectTopK(scores, TOP)) total += Math.max(0, scores[song]);
  }
  return total / users.length / TOP || 1;
}

/** Adds the likeliest songs and a systematic sample of the others, each with the inverse of its chance. */
function drawSongs(guesses: Float32Array, random: Random, add: (song: number, count: number) => void): void {
  for (const song of selectTopK(guesses, LIKELIEST)) {
    add(song, 1);
    guesses[song] = -Infinity;
  }
  let total = 0;
  for (let song = 0; song < guesses.length; song++) {
    guesses[song] = guesses[song] === -Infinity ? 0 : Math.max(0, guesses[song]) + DRAW_FLOOR;
    total += guesses[song];
  }
  let due = random.uniform();
  for (let song = 0; song < guesses.length && total > 0; song++) {
    const chance = Math.min(1, (DRAWN * guesses[song]) / total);
    due -= chance;
    if (due >= 0) continue;
    due++;
    add(song, 1 / chance);
  }
}

export function buildExamples(job: ValidationRows): Examples {
  const { histories, test, isUnplayed, signals, scale } = job;
  const random = new Random(job.seed);
  const first = isUnplayed ? histories.columns : 0;
  const songCount = isUnplayed ? test.columns : histories.columns;
  const logListeners = centreLogs(job.listeners, job.listeners);
  const start = { terms: signals.map(({ signal }) => startTerm(signal)), scale: 1 };
  const guess = indexTerms(start, signals, isUnplayed ? { first } : { logListeners });
  const scorer = job.base && createScorer(job.base);
  const base = new Float32Array(songCount);
  const guesses = new Float32Array(songCount);
  const examples: Examples = {
    isUnplayed,
    offsets: [0],
    hits: [],
    logLengths: [],
    base: [],
    songs: [],
    logListeners: [],
    counts: [],
    signals: signals.map(({ signal }) => ({ signal, rows: [], features: [] })),
  };

  const mostUsers = Math.max(MIN_USERS, MAX_SCORES / songCount);
  for (const user of random.shuffle(sequence(test.rows))) {
    if (examples.base.length >= MAX_ROWS || examples.hits.length >= mostUsers) break;
    const history = getRow(histories, user);
    const heldOut = getRow(test, user);
    // A played song that the fit never saw would teach that songs without listeners are the ones to list.
    const targets = heldOut.indices.filter((song, at) => song < songCount && heldOut.values[at] > 0);
    if (targets.length === 0 || history.indices.length === 0) continue;
    scorer?.scoreItems({ user, history }, base);
    for (let song = 0; song < songCount; song++) guesses[song] = base[song] / scale;
    if (!isUnplayed) for (const song of history.indices) guesses[song] = -Infinity;

    const affinities = signals.map((index) => findAffinities(index, history).values);
    const logLength = Math.log(measureLength(history) / TYPICAL_LENGTH);
    const addRow = (song: number, count: number): void => {
      const own = isUnplayed ? 0 : logListeners[song];
      signals.forEach(({ groupOf, logSizes, logListeners: ofGroups }, at) => {
        const group = groupOf[first + song];
        if (group < 0 || affinities[at][group] === 0) return;
        const { rows, features } = examples.signals[at];
        rows.push(examples.base.length);
        features.push(1, Math.log(affinities[at][group]), logLength, logSizes[group], ofGroups[group], own);
      });
      examples.base.push(base[song] / scale);
      examples.songs.push(song);
      examples.logListeners.push(own);
      examples.counts.push(count);
    };
    for (const song of targets) {
      addRow(song, 1);
      guesses[song] = -Infinity;
    }
    for (const song of scorer ? selectTopK(guesses, BEST_BY_BASE) : []) {
      addRow(song, 1);
      guesses[song] = -Infinity;
    }
    addContentScores(guess, history, guesses);
    drawSongs(guesses, random, addRow);
    examples.offsets.push(examples.base.length);
    examples.hits.push(targets.length);
    examples.logLengths.push(logLength);
  }
  return examples;
}
