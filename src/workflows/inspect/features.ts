// What a table of audio features holds.
import { splitRange } from "../../compute/ranges.js";
import { bincount } from "../../compute/sparse.js";
import { runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sequence } from "../../core/memory.js";
import type { GenreCount } from "../../genre/data/classes.js";
import { MAX_CROSSED_COLUMNS } from "../../genre/data/cross-products.js";
import { alignText, matchRows } from "../../genre/data/join.js";
import { VALUES_PER_TASK } from "../../compute/moments.js";
import {
  type DroppedFeature,
  type FeatureSelection,
  selectFeatures,
} from "../../genre/data/select-features.js";
import type { Features, Labels, Origin, TextColumn } from "../../io/tables.js";
import { interpolateQuantile } from "../../recs/data/activity.js";
import { parseGenreSets } from "../../io/columns/genre-sets.js";

/** The figures are those of the column's known values, and null or empty where it has none. */
export interface FeatureSummary {
  name: string;
  missing: number;
  mean: number | null;
  deviation: number | null;
  /** The least, the three quartiles and the most. */
  quartiles: number[];
  /** Counts in bins of equal width, from the least to the most. */
  histogram: number[];
}

export interface FeaturesProfile extends Origin {
  rows: number;
  columns: FeatureSummary[];
  maxCorrelation: number;
  /** Pearson's r between the first 64 columns that vary; absent where it was not computed. */
  correlations?: { features: string[]; matrix: number[][] };
  /** How many pairs correlate above `maxCorrelation` in absolute value, and the closest hundred. */
  correlatedPairs: { count: number; closest: { features: [string, string]; correlation: number }[] };
  /** What training on all these rows would leave out. */
  dropped: DroppedFeature[];
  /** Largest first; absent without labels. */
  genres?: GenreCount[];
}

const BINS = 20;
const CORRELATIONS_KEPT = 64;
const PAIRS_KEPT = 100;

type ColumnDistribution = Pick<FeatureSummary, "quartiles" | "histogram">;

function measureDistribution(column: Float32Array): ColumnDistribution {
  // NaN sorts last.
  const all = column.slice().sort();
  const sorted = all.subarray(0, all.findLastIndex((value) => !Number.isNaN(value)) + 1);
  if (sorted.length === 0) return { quartiles: [], histogram: [] };
  const [least, most] = [sorted[0], sorted[sorted.length - 1]];
  const histogram = new Array<number>(least < most ? BINS : 1).fill(0);
  const binsPerUnit = least < most ? BINS / (most - least) : 0;
  for (let at = 0; at < sorted.length; at++) {
    histogram[Math.min(BINS - 1, Math.floor((sorted[at] - least) * binsPerUnit))]++;
  }
  // Seven digits are all that a stored value has.
  const quartiles = [0, 0.25, 0.5, 0.75, 1].map((share) =>
    Number(interpolateQuantile(sorted, share).toPrecision(7)),
  );
  return { quartiles, histogram };
}

export function measureDistributions(columns: Float32Array[]): ColumnDistribution[] {
  return columns.map(measureDistribution);
}

async function summariseColumns(
  features: Features,
  { moments }: FeatureSelection,
  control: Control,
): Promise<FeatureSummary[]> {
  const rows = features.ids.size;
  const parts = splitRange(features.columns.length, VALUES_PER_TASK / rows).map(({ start, end }) =>
    features.columns.slice(start, end),
  );
  const shapes = await runTasks(
    { module: import.meta.url, run: measureDistributions },
    parts,
    control,
    "Summarising features",
  );
  return shapes.flat().map((shape, at) => {
    const { mean, deviation, missing } = moments[at];
    const known = rows - missing;
    // Training's deviation counts each missing value as one at the mean.
    const ofKnown = known > 1 ? deviation * Math.sqrt((rows - 1) / (known - 1)) : null;
    return { name: features.names[at], missing, mean: known > 0 ? mean : null, deviation: ofKnown, ...shape };
  });
}

function summariseCorrelations(
  { correlations }: FeatureSelection,
  limit: number,
): Pick<FeaturesProfile, "correlations" | "correlatedPairs"> {
  if (!correlations) return { correlatedPairs: { count: 0, closest: [] } };
  const { names, values } = correlations;
  const [rowAt, columnAt] = [
    (at: number) => Math.floor(at / names.length),
    (at: number) => at % names.length,
  ];
  const close = sequence(values.length).filter(
    (at) => rowAt(at) < columnAt(at) && Math.abs(values[at]) > limit,
  );
  close.sort((a, b) => Math.abs(values[b]) - Math.abs(values[a]) || a - b);
  const closest = [...close.subarray(0, PAIRS_KEPT)].map((at) => ({
    features: [names[rowAt(at)], names[columnAt(at)]] as [string, string],
    correlation: values[at],
  }));
  const features = names.slice(0, CORRELATIONS_KEPT);
  const matrix = features.map((_, a) =>
    features.map((__, b) => Number(values[a * names.length + b].toFixed(3))),
  );
  return { correlations: { features, matrix }, correlatedPairs: { count: close.length, closest } };
}

/** How many rows have each text, most first. */
export function countCategories({ names, codes }: TextColumn): { name: string; rows: number }[] {
  const known = codes.includes(-1) ? codes.filter((code) => code >= 0) : codes;
  const counts = bincount(known, names.size);
  return Array.from(names, (name, code) => ({ name, rows: counts[code] }))
    .filter(({ rows }) => rows > 0)
    .sort((a, b) => b.rows - a.rows || (a.name < b.name ? -1 : 1));
}

export async function profileFeatures(
  features: Features,
  { labels, maxCorrelation }: { labels?: Labels; maxCorrelation: number },
  control: Control,
): Promise<FeaturesProfile> {
  const { source, format, skipped, ids, names, columns } = features;
  const written = labels ? alignText(labels.labels, matchRows(features, labels)) : features.labels;
  const genres = written && parseGenreSets(written);
  const isTooWide = columns.length > MAX_CROSSED_COLUMNS;
  if (isTooWide) control.onNotice?.(`${source} has too many columns to correlate.`);
  const limit = isTooWide ? 1 : maxCorrelation;
  const selection = await selectFeatures({ names, columns, rows: sequence(ids.size) }, limit, control);
  return {
    source,
    format,
    skipped,
    rows: ids.size,
    columns: await summariseColumns(features, selection, control),
    maxCorrelation: limit,
    ...summariseCorrelations(selection, limit),
    dropped: selection.dropped,
    ...(genres && { genres: countCategories(genres) }),
  };
}
