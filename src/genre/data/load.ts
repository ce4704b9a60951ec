// From sources to training and test rows, with an account of every row and of every leak.
import { z } from "zod";
import type { Control } from "../../core/control.js";
import { OptionError } from "../../core/errors.js";
import { holdoutOption, seedOption } from "../../core/options.js";
import { formatList, quote } from "../../core/text.js";
import { sourceOption } from "../../io/options.js";
import type { LabelsSource } from "../../io/readers/labels.js";
import { type ExtractorInfo, mergeSkipped, type Skipped } from "../../io/tables.js";
import { fingerprint } from "../../store/fingerprint.js";
import { describePlaceholders, setAsideLeaks } from "../leaks/columns.js";
import { checkSplit } from "../leaks/split.js";
import type { LeakWarning } from "../leaks/warning.js";
import type { GenreMap } from "../state.js";
import { ARRAYS, type ClassifierInput } from "./arrays.js";
import {
  assignClasses,
  chooseClasses,
  type ClassScheme,
  countGenres,
  countLabels,
  type GenreCount,
  type LabelledFeatures,
  reportSeveralGenres,
  reportSmallGenres,
} from "./classes.js";
import { chooseColumns, matchColumns } from "./columns.js";
import { countMembers, type Dataset, gatherLabels } from "./dataset.js";
import { chooseGroups, findOverlaps } from "./groups.js";
import { type ModelInputs, type sourceOptions, Sources } from "./sources.js";
import { holdOut } from "./split.js";

const names = z.array(z.string().min(1)).min(1).optional();

export const datasetOptions = z.object({
  target: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "GENRE" })
    .describe("tell this genre from the rest (default: all genres at once)"),
  multiLabel: z
    .boolean()
    .default(false)
    .describe("let a track have several genres, and give each genre its own probability"),
  columns: names.describe("use only these features; a final * matches any ending"),
  exclude: z
    .array(z.string().min(1))
    .optional()
    .describe("leave these features out; a final * matches any ending"),
  minClassSize: z
    .int()
    .min(1)
    .default(1)
    .describe("leave out genres with fewer rows than this; at least 2 for a hold-out of audio"),
  holdout: holdoutOption,
  test: sourceOption<ClassifierInput>("evaluate on this file instead of a hold-out"),
  groupBy: z
    .string()
    .min(1)
    .optional()
    .describe(
      "keep rows that share this column, such as an artist, on one side of every split; none splits row by row (default: artists of audio, recordings of segments)",
    ),
  groups: sourceOption<LabelsSource>("a table by track id that has the column to group by"),
  seed: seedOption,
});

/** The rows that a classifier was scored on. */
export interface TestData {
  source: string;
  rows: number;
  /** For each class. */
  counts: number[];
  skipped: Skipped;
}

/** What a classifier was trained on. */
export interface GenreData extends ClassScheme {
  source: string;
  format: string;
  fingerprint: string;
  /** Kept, before the split. */
  rows: number;
  skipped: Skipped;
  /** How many columns training was offered. */
  features: number;
  /** What computed the features, where they came from audio. */
  extractors?: ExtractorInfo[];
  /** Every genre among the labelled rows, largest first. */
  genres: GenreCount[];
  /** The labelled tracks that have more than one genre; absent where none has. */
  severalGenres?: number;
  train: { rows: number; counts: number[] };
  test?: TestData;
}

/** How the rows were divided. */
export interface GenreSplit {
  /** `file` is a separate test table. */
  method: "stratified" | "grouped" | "file";
  /** The share held out. */
  holdout?: number;
  groupBy?: string;
}

export function describeSplit(options: { test?: unknown; holdout: number; groupBy?: string }): GenreSplit {
  const { test, holdout, groupBy } = options;
  if (test !== undefined) return { method: "file" };
  return groupBy === undefined ? { method: "stratified", holdout } : { method: "grouped", holdout, groupBy };
}

export interface LoadedData {
  data: GenreData;
  split: GenreSplit | null;
  warnings: LeakWarning[];
  matrixColumns?: string[];
  genreMap?: GenreMap;
  train: Dataset;
  test?: Dataset;
  /** The tables that the training and the test rows are in, with their ids. After a hold-out they are one table. */
  table: LabelledFeatures;
  testTable: LabelledFeatures;
}

const countRows = (dataset: Dataset): GenreData["train"] => ({
  rows: dataset.rows.length,
  counts: [...countMembers(dataset)],
});

/** Rows to score a model on, with its classes and its columns in its order. */
export async function loadTestRows(
  sources: Sources,
  source: ClassifierInput,
  model: ClassScheme & ModelInputs,
): Promise<{ test: Dataset; features: LabelledFeatures; about: TestData }> {
  sources.model = model;
  const features = await sources.labelled(source);
  const columns = matchColumns(features, model.features, model.used);
  const { skipped, ...assigned } = assignClasses(features, model, "genre not seen in training");
  const test = { names: model.features, columns, ...assigned };
  return { test, features, about: { source: features.source, ...countRows(test), skipped } };
}

type DataOptions = z.output<typeof datasetOptions> & z.output<typeof sourceOptions>;

/** The rows that are in a class, with the columns that are fit to learn from. */
function buildDataset(
  features: LabelledFeatures,
  scheme: ClassScheme,
  options: DataOptions,
  control: Control,
): { dataset: Dataset; skipped: Skipped; warnings: LeakWarning[] } {
  const offered = chooseColumns(features, options);
  const { skipped, ...assigned } = assignClasses(features, scheme, "genre with too few rows");
  const table = { names: offered, columns: matchColumns(features, offered), rows: assigned.rows };
  const { names, warnings } = setAsideLeaks({ ...table, labels: features.labels.codes }, options.columns);
  for (const message of describePlaceholders(table)) control.onNotice?.(message);
  return { dataset: { names, columns: matchColumns(features, names), ...assigned }, skipped, warnings };
}

function reportUntested(test: Dataset, groupBy: string, control: Control): void {
  const counts = countMembers(test);
  const untested = test.classes.filter((_, k) => counts[k] === 0);
  if (untested.length === 0) return;
  control.onNotice?.(
    `No ${groupBy} could be held out for ${formatList(untested.map(quote), "or", 5)}, so the scores leave that out.`,
  );
}

export async function loadData(
  source: ClassifierInput,
  options: DataOptions,
  control: Control,
): Promise<LoadedData> {
  const { holdout, seed } = options;
  if (options.groups !== undefined && options.groupBy === undefined) {
    throw new OptionError("groups", "needs `groupBy` to name the column to use.");
  }
  const sources = new Sources(options, control);
  const features = await sources.labelled(source);
  const { extractors } = features;
  const labelCounts = countLabels(features);
  // Most music libraries have a genre with one track, which cannot lie on both sides of a hold-out.
  const isSplitAudio = extractors && holdout > 0 && options.test === undefined && !options.multiLabel;
  const minClassSize = Math.max(options.minClassSize, isSplitAudio ? 2 : 1);
  const scheme = chooseClasses(labelCounts, { ...options, minClassSize }, features.source);
  reportSmallGenres(labelCounts, scheme, minClassSize, control.onNotice);
  const severalGenres = reportSeveralGenres(labelCounts, scheme, control.onNotice);
  const { dataset, skipped, warnings } = buildDataset(features, scheme, options, control);
  const grouping = await chooseGroups(features, dataset, options, control);
  const { groupBy, groups } = grouping;
  const all = { ...dataset, groups };

  const isNarrowed = features.format === ARRAYS && all.names.length < features.names.length;
  const matrixColumns = isNarrowed ? features.names : undefined;
  const inputs = { ...scheme, features: all.names, used: all.names, matrixColumns, extractors };
  const file = options.test === undefined ? undefined : await loadTestRows(sources, options.test, inputs);
  const { train, test } =
    file || holdout === 0 ? { train: all, test: file?.test } : holdOut(all, holdout, seed);
  if (test && !file && groupBy !== undefined) reportUntested(test, groupBy, control);
  const testSide = test && { features: file?.features ?? features, rows: test.rows };
  const overlaps = testSide ? findOverlaps({ features, rows: train.rows }, testSide, grouping) : [];
  // Copies are no news once the tracks or recordings that they come from are known to be shared.
  const isExplained = overlaps.some(({ kind }) => kind !== "shared artists");
  const [hash, suspicions] = await Promise.all([
    fingerprint([...all.columns, all.rows, gatherLabels(all)], control),
    checkSplit(train, isExplained ? undefined : test, control),
  ]);
  const named = new Set(warnings.flatMap(({ columns }) => columns));
  const isNew = ({ columns }: LeakWarning): boolean =>
    columns.length === 0 || columns.some((name) => !named.has(name));
  warnings.push(...grouping.warnings, ...overlaps, ...suspicions.filter(isNew));
  for (const { message } of warnings) control.onNotice?.(message);

  const data: GenreData = {
    source: features.source,
    format: features.format,
    fingerprint: hash,
    rows: all.rows.length,
    skipped: mergeSkipped(skipped, await sources.skippedLabels()),
    features: all.names.length,
    ...(extractors && { extractors }),
    genres: countGenres(labelCounts).sort((a, b) => b.rows - a.rows),
    ...(severalGenres > 0 && { severalGenres }),
    ...scheme,
    train: countRows(train),
    ...(test && { test: file?.about ?? { source: features.source, ...countRows(test), skipped: {} } }),
  };
  return {
    data,
    split: test ? describeSplit({ ...options, groupBy }) : null,
    warnings,
    matrixColumns,
    genreMap: sources.genreMap,
    train,
    test,
    table: features,
    testTable: file?.features ?? features,
  };
}
