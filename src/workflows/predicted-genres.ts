// Fills in the genres that a catalogue lacks with a genre model's predictions.
import { z } from "zod";
import { type Catalogue } from "../catalogue/catalogue.js";
import { splitRange } from "../compute/ranges.js";
import { type Control, silenceCallbacks } from "../core/control.js";
import { IdIndex } from "../core/id-index.js";
import { gather, sharedArray } from "../core/memory.js";
import { computeSum } from "../core/sums.js";
import { type Classifier, loadClassifier, getClassifierState } from "../genre/classifier.js";
import { matchColumns } from "../genre/data/columns.js";
import { decide } from "../genre/decision.js";
import { predictProbabilities, usedColumns } from "../genre/predict.js";
import type { ClassifierState } from "../genre/state.js";
import { sourceOption } from "../io/options.js";
import { type CatalogueData, listTableColumns } from "../catalogue/columns.js";
import type { MatchedFeatures } from "../recs/unplayed/join.js";
import { concatPositions, positionsWhere } from "../recs/data/numbering.js";
import type { Recommender } from "../recs/inference/types.js";
import { getEngine, withState } from "../recs/recommender.js";

export const genreFillOptions = z.object({
  genresFrom: sourceOption<string | Classifier>(
    "a genre model that fills in missing genres from the features",
  ).meta({ value: "MODEL" }),
});

/** A classifier, the columns that it reads, and each song's row in them, or −1. */
type GenreSource = { state: ClassifierState; columns: Float32Array[]; rowOfSong: Int32Array };

const SONGS_PER_BATCH = 2 ** 16;

export async function loadGenreSource(
  model: string | Classifier,
  { features, rowOfSong, unplayed }: MatchedFeatures,
): Promise<GenreSource> {
  const state = getClassifierState(typeof model === "string" ? await loadClassifier(model) : model);
  return {
    state,
    rowOfSong: concatPositions(rowOfSong, unplayed.rows),
    columns: matchColumns(
      features,
      state.features,
      usedColumns(state).map((at) => state.features[at]),
    ),
  };
}

/** A genre that is known is never replaced. */
async function withPredictedGenres(
  catalogue: Catalogue,
  { state, columns: features, rowOfSong }: GenreSource,
  control: Control,
): Promise<CatalogueData> {
  const listed = catalogue.columns.getTexts("genres");
  const genres = listed ? IdIndex.unpack(listed.texts).copy() : new IdIndex();
  const codes = sharedArray(Int32Array, catalogue.ids.size).fill(-1);
  codes.set(listed?.codes ?? []);
  const predictedGenres = sharedArray(Uint8Array, codes.length);
  const songs = positionsWhere(codes.length, (song) => codes[song] < 0 && rowOfSong[song] >= 0);

  const codeOfClass: number[] = [];
  for (const { start, end } of splitRange(songs.length, SONGS_PER_BATCH)) {
    const batch = songs.subarray(start, end);
    const probabilities = await predictProbabilities(
      state,
      features,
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
  if (!predictedGenres.includes(1)) return catalogue.data;
  const others = catalogue.data.columns.filter((column) => column !== listed);
  const columns = [...others, ...listTableColumns({ genres: { names: genres, codes } })];
  return { ...catalogue.data, columns, predictedGenres };
}

/** The model with its missing genres predicted, and how many those were. */
export async function fillGenres(
  model: Recommender,
  source: GenreSource,
  control: Control,
): Promise<{ model: Recommender; count: number }> {
  const engine = getEngine(model);
  const catalogue = await withPredictedGenres(engine.catalogue, source, control);
  return {
    model: withState(model, { ...engine.state, catalogue }),
    count: computeSum(catalogue.predictedGenres ?? []),
  };
}
