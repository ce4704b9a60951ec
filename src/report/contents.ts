// What a report is made from: plain results, of which it shows whichever are there.
import type { ModelData } from "../genre/classifier.js";
import type { GenreCount } from "../genre/data/classes.js";
import type { DroppedFeature } from "../genre/data/select-features.js";
import type { Explanation } from "../genre/evaluate/score.js";
import type { LeakWarning } from "../genre/leaks/warning.js";
import type { ClassifierResult, GenreResult } from "../genre/train.js";
import type { GenreTuning } from "../genre/tune.js";
import type { Skipped } from "../io/tables.js";
import type { PlayTimes } from "../recs/data/play-times.js";
import type { PlaysProfile } from "../recs/data/summary.js";
import type { FactorExtremes } from "../recs/inference/types.js";
import type { RecommenderResult, RecsResult } from "../recs/train.js";
import type { RecsTuning } from "../recs/tune.js";
import type { UnplayedEvaluation } from "../recs/unplayed/result.js";

export type ClassifierComparison = GenreResult & { tuning?: GenreTuning };
export type RecommenderComparison = RecsResult & { tuning?: RecsTuning };

export type ScoredClassifier = Explanation &
  Pick<ClassifierResult, "name" | "options" | "metrics" | "intervals" | "curves" | "decision">;

/** Classifiers on test rows, whether they have just been trained or were loaded. */
export interface ClassifierTest extends Pick<GenreResult, "baseline" | "warnings"> {
  data: Pick<GenreResult["data"], "classes" | "target" | "multiLabel" | "test">;
  models: ScoredClassifier[];
}

/** Recommenders on held-out plays, whether they have just been trained or were loaded. */
export interface RecommenderTest extends Pick<
  RecsResult,
  "baseline" | "evaluation" | "comparisons" | "customModels" | "orderBlindBaseline"
> {
  data: Pick<RecsResult["data"], "explicit" | "users" | "items">;
  models: Pick<RecommenderResult, "name" | "metrics" | "intervals" | "samples">[];
}

export interface InventoryRow {
  path: string;
  holds: string | null;
  format: string;
  bytes: number;
  rows: number | null;
  columns: { name: string; type: string }[];
  /** Absent where no job chose among the data sets. */
  used?: boolean;
  fault?: string;
}

export interface CleanedTable {
  table: string;
  removed: Skipped;
  kept: number;
}

export interface FeatureStatistics {
  genres?: GenreCount[];
  columns?: {
    name: string;
    missing: number;
    mean: number | null;
    deviation: number | null;
    quartiles: number[];
  }[];
  correlations?: { features: string[]; matrix: number[][] };
  dropped?: DroppedFeature[];
  /** The rows that the correlations were measured on. */
  measuredOn?: "all rows" | "the training rows";
}

export interface PlayStatistics extends PlaysProfile {
  explicit: boolean;
  values?: { commonest: { value: number; rows: number }[] };
  topArtists?: { artist: string; plays: number; songs: number }[];
  topPlaylists?: { name: string; rows: number }[];
  outliers?: { playsPerSong: number | null; users: number; top: PlaysProfile["topUsers"] };
  thresholds?: { minSongs: number; minListeners: number; rows: number; users: number; items: number }[];
  times?: PlayTimes;
}

export interface ReportedModel extends Explanation {
  kind: "genre" | "recs";
  name: string;
  earmark?: string;
  options: object;
  metrics: object;
  intervals?: Record<string, [number, number]>;
  data?: ModelData;
  warnings?: readonly LeakWarning[];
  factors?: FactorExtremes[];
}

export interface ReportContents {
  title: string;
  source: string;
  generated: boolean;
  /** Of a table that was only read. Training results carry their own. */
  fingerprint?: string;
  /** What the data lacks, and what follows from that. */
  notes?: string[];
  inventory?: InventoryRow[];
  cleaning?: CleanedTable[];
  features?: FeatureStatistics;
  classifiers?: ClassifierComparison[];
  plays?: PlayStatistics;
  recommenders?: RecommenderComparison;
  /** Of a saved model that was evaluated. */
  classifierTest?: ClassifierTest;
  recommenderTest?: RecommenderTest & { unplayed?: UnplayedEvaluation };
  model?: ReportedModel;
  stages?: { name: string; seconds: number }[];
}

/** How the results came about. */
export interface Provenance {
  command: string;
  /** Whether the command holds a placeholder for a table that was passed in memory. */
  hasPlaceholders: boolean;
  kernel: string;
  date: Date;
}
