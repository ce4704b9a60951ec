// The public API. What is exported here stays, in every later release.

// Errors and job control
export type { Control, Progress } from "./core/control.js";
export { EarmarkError, InputError, OptionError, UsageError } from "./core/errors.js";

// Reading data
export { readFeatures, type FeaturesReadOptions } from "./io/readers/features.js";
export type { HistorySummary, MatchedHistory } from "./io/readers/history/fit.js";
export { readHistory, type HistoryReadOptions } from "./io/readers/history.js";
export { readItems, type ItemsReadOptions } from "./io/readers/items.js";
export { readLabels, type LabelsReadOptions } from "./io/readers/labels.js";
export { readPlays, type PlaysReadOptions } from "./io/readers/plays.js";
export type { Features, History, Items, Labels, Plays } from "./io/tables.js";

// Audio files
export type { FileProblem, Track } from "./audio/analyse.js";
export type { AudioSamples, DecodedAudio } from "./audio/decode/index.js";
export { AudioError, type AudioFault } from "./audio/errors.js";
export type {
  AudioLibrary,
  LibraryListener,
  SimilarTrack,
  TrackMix,
  TrackMixOptions,
  TrackPlaylistOptions,
} from "./audio/library-types.js";
export type { Measures } from "./audio/measures.js";
export { listWords, type Word } from "./audio/playlists/vocabulary.js";
export type { PublishedPlaylist } from "./audio/subsonic/index.js";
export type { AudioInput, AudioSource } from "./audio/sources.js";
export {
  decodeAudio,
  extractFeatures,
  listTracks,
  openAudioLibrary,
  tagAudio,
  type AudioFeatures,
  type AudioLibraryOptions,
  type DecodeOptions,
  type FeatureExtractionOptions,
  type TaggedTrack,
  type TaggingOptions,
} from "./workflows/audio.js";
export {
  createMixes,
  createPlaylist,
  type MixCreationOptions,
  type PlaylistCreationOptions,
  type SavedPlaylist,
} from "./workflows/playlists.js";
export { findDuplicates, type DuplicateOptions, type DuplicateTrack } from "./workflows/audio-duplicates.js";
export type { TagField } from "./audio/tag-writing/edits.js";
export type { TagFault } from "./audio/tag-writing/worker-tasks.js";
export {
  type TagChange,
  type TagProblem,
  type TagUndoResult,
  type TagWritingOptions,
  type TagWritingResult,
  undoTags,
  writeTags,
} from "./workflows/write-tags.js";

// Genre classifiers
export {
  loadClassifier,
  type Classifier,
  type EvaluateOptions,
  type GenreEvaluation,
} from "./genre/classifier.js";
export type { ClassifierInput, LabelledArrays } from "./genre/data/arrays.js";
export type { LeakWarning } from "./genre/leaks/warning.js";
export type { GenreModelName, GenreModelOptions } from "./genre/models/table.js";
export type { GenrePrediction } from "./genre/predict.js";
export type { ExplainOptions, PredictOptions, TrackExplanation } from "./genre/queries.js";
export type { ReviewedLabel } from "./genre/review.js";
export type { GenreResult } from "./genre/train.js";
export {
  compareClassifiers,
  trainClassifier,
  tuneClassifier,
  type ClassifierOptions,
  type ClassifierTuningOptions,
} from "./workflows/genre.js";
export { evaluateClassifier, type ClassifierEvaluationOptions } from "./workflows/evaluate.js";
export { reviewLabels, type ReviewOptions } from "./workflows/review.js";

// Recommenders
export type { ModelComparison, ScoreDifference } from "./recs/evaluate/comparison.js";
export type { CustomModel, CustomScorer, PlayHistory, TrainingPlays } from "./recs/evaluate/custom.js";
export type { RecsComparison } from "./recs/evaluate/head-to-head.js";
export type { RecsEvaluateOptions, RecsEvaluation, UserEvaluation } from "./recs/evaluate/on-table.js";
export type { Song, SongDetails } from "./catalogue/catalogue.js";
export type { ColumnType, SongRow } from "./catalogue/columns.js";
export type { Where } from "./catalogue/conditions.js";
export type { LengthOptions, SearchOptions } from "./lists/options.js";
export type { ListOptions, MixOptions, RadioOptions } from "./recs/inference/options.js";
export type {
  CatalogueChange,
  HistoryEntry,
  HistoryInput,
  Mix,
  Query,
  RadioQuery,
  Recommendation,
  Recommender,
  ScoreExplanation,
  SimilarArtist,
  Who,
} from "./recs/inference/types.js";
export type { UpdateOptions } from "./recs/update.js";
export type { RecsResult } from "./recs/train.js";
export {
  compareRecommenders,
  trainRecommender,
  tuneRecommender,
  type RecommenderOptions,
  type RecommenderTuningOptions,
} from "./workflows/recs.js";
export { evaluateRecommender, type RecommenderEvaluationOptions } from "./workflows/evaluate.js";
export { WorseModelError } from "./recs/unless-worse.js";
export { compareTrainedRecommenders, type RecsCompareOptions } from "./workflows/recs-compare.js";

// The study, models and data sets
export { fetchDataset, type FetchOptions } from "./datasets/fetch/index.js";
export { writeSample, type SampleOptions } from "./datasets/sample/index.js";
export { exportModel, type ExportOptions } from "./workflows/export.js";
export { inspect, type InspectOptions } from "./workflows/inspect/index.js";
export type { Inspection } from "./workflows/inspect/result.js";
export { loadModel, loadRecommender, type LoadOptions } from "./workflows/load-model.js";
export { runStudy } from "./workflows/study/index.js";
export type { StudyOptions } from "./workflows/study/options.js";
export type { Study } from "./workflows/study/result.js";

// Metrics and splits
export type { ClassLabel } from "./metrics/arrays/inputs.js";
export {
  averagePrecisionAtK,
  ndcg,
  precisionAtK,
  recallAtK,
  reciprocalRank,
  roem,
  type CutoffOptions,
  type RankedItem,
} from "./metrics/arrays/lists.js";
export {
  accuracy,
  auroc,
  averagePrecision,
  balancedAccuracy,
  confusionMatrix,
  f1,
  logLoss,
  mae,
  precision,
  precisionRecallCurve,
  recall,
  rmse,
  rocCurve,
  type AveragingOptions,
  type ClassOrderOptions,
  type PositiveClassOptions,
} from "./metrics/arrays/predictions.js";
export type { PrecisionRecallCurve, RocCurve } from "./metrics/roc.js";
export {
  kFold,
  splitByTime,
  splitByUser,
  trainTestSplit,
  type KFoldOptions,
  type RowSplit,
  type TimeSplitOptions,
  type TrainTestSplitOptions,
  type UserSplitOptions,
} from "./workflows/splitters.js";
