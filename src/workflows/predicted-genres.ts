// Fills in the genres that a catalogue lacks with a genre model's predictions.
import { splitRange } from "../compute/ranges.js";
import { type Control, silenceCallbacks } from "../core/control.js";
import { IdIndex } from "../core/id-index.js";
import { gather, sharedArray } from "../core/memory.js";
import { type Classifier, loadClassifier, getClassifierState } from "../genre/classifier.js";
import { matchColumns } from "../genre/data/columns.js";
import { decide } from "../genre/decision.js";
import { predictProbabilities, usedColumns } from "../genre/predict.js";
import type { ClassifierState } from "../genre/state.js";
import type { Features } from "../io/tables.js";
import type { NameColumns } from "../recs/catalogue/columns.js";
import { positionsWhere } from "../recs/data/numbering.js";

/** A classifier with the columns that it reads. */
export type GenreSource = { state: ClassifierState; columns: Float32Array[] };

const SONGS_PER_BATCH = 2 ** 16;

export async function loadGenreSource(model: string | Classifier, features: Features): Promise<GenreSource> {
  const state = getClassifierState(typeof model === "string" ? await loadClassifier(model) : model);
  return { state, columns: matchColumns(features, state.features, usedColumns(state)) };
}

/** `rowOfSong` has each song's row of features, or −1. A genre that is known is never replaced. */
export async function withPredictedGenres(
  names: NameColumns,
  rowOfSong: Int32Array,
  { state, columns }: GenreSource,
  control: Control,
): Promise<NameColumns> {
  const genres = IdIndex.of(names.genres ? IdIndex.unpack(names.genres.names) : []);
  const codes = sharedArray(Int32Array, rowOfSong.length).fill(-1);
  codes.set(names.genres?.codes ?? []);
  const predictedGenres = sharedArray(Uint8Array, codes.length);
  const songs = positionsWhere(codes.length, (song) => codes[song] < 0 && rowOfSong[song] >= 0);

  const codeOfClass: number[] = [];
  for (const { start, end } of splitRange(songs.length, SONGS_PER_BATCH)) {
    const batch = songs.subarray(start, end);
    const probabilities = await predictProbabilities(
      state,
      columns,
      gather(rowOfSong, batch),
      silenceCallbacks(control),
    );
    decide(state.decision, probabilities).forEach((predicted, at) => {
      // "Not Rap" is no genre.
      if (state.target !== undefined && state.classes[predicted] !== state.target) return;
      codes[batch[at]] = codeOfClass[predicted] ??= genres.add(state.classes[predicted]);
      predictedGenres[batch[at]] = 1;
    });
    control.onProgress?.({ step: "Predicting genres", done: end, total: songs.length });
  }
  if (!predictedGenres.includes(1)) return names;
  return { ...names, genres: { names: genres.pack(), codes }, predictedGenres };
}
