// From sources to training and test rows, with an account of every row.
import { z } from "zod";
import type { Control } from "../../core/control.js";
import type { IdIndex } from "../../core/id-index.js";
import { OptionError } from "../../core/errors.js";
import { holdoutOption, seedOption } from "../../core/options.js";
import { pluralize } from "../../core/text.js";
import { sourceOption } from "../../io/options.js";
import type { FeaturesSource } from "../../io/readers/features.js";
import type { LabelsSource } from "../../io/readers/labels.js";
import { type ExtractorInfo, mergeSkipped, type Skipped } from "../../io/tables.js";
import { fingerprint } from "../../store/fingerprint.js";
import { assignClasses, type ClassScheme, chooseClasses, type GenreCount, countGenres } from "./classes.js";
import { chooseColumns, matchColumns } from "./columns.js";
import { countClasses, type Dataset, gatherLabels } from "./dataset.js";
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
  columns: names.describe("use only these features; a final * matches any ending"),
  exclude: z
    .array(z.string().min(1))
    .optional()
    .describe("leave these features out; a final * matches any ending"),
  minClassSize: z.int().min(1).default(1).describe("leave out genres with fewer rows than this"),
  holdout: holdoutOption,
  test: sourceOption<FeaturesSource>("evaluate on this file instead of a hold-out"),
  groupBy: z
    .string()
    .min(1)
    .optional()
    .describe("keep rows that share this column, such as an artist, on one side of every split"),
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
  train: Dataset;
  test?: Dataset;
}

const countRows = (dataset: Dataset): GenreData["train"] => ({
  rows: dataset.rows.length,
  counts: [...countClasses(dataset)],
});

/** Rows to score a model on, with its classes and its columns in its order. */
export async function loadTestRows(
  sources: Sources,
  source: FeaturesSource,
  model: ClassScheme & ModelInputs,
  needed: number[],
): Promise<{ test: Dataset; ids: IdIndex; about: TestData }> {
  sources.model = model;
  const features = await sources.labelled(source);
  const columns = matchColumns(features, model.features, needed);
  const { skipped, ...assigned } = assignClasses(features, model, "genre not seen in training");
  const test = { names: model.features, columns, ...assigned };
  return { test, ids: features.ids, about: { source: features.source, ...countRows(test), skipped } };
}

/** Tables without ids are numbered from 1, and so share numbers without sharing tracks. */
function warnAboutOverlap(train: IdIndex, test: IdIndex, control: Control): void {
  const isNumbered = test.idAt(0) === "1" && test.idAt(test.size - 1) === String(test.size);
  const shared = isNumbered ? 0 : test.positionsIn(train).filter((position) => position >= 0).length;
  if (shared > 0) {
    control.onNotice?.(
      `The test file shares ${pluralize(shared, "track id")} with the training file, so its scores flatter the model.`,
    );
  }
}

export async function loadData(
  source: FeaturesSource,
  options: z.output<typeof datasetOptions> & z.output<typeof sourceOptions>,
  control: Control,
): Promise<LoadedData> {
  const { groupBy, holdout, seed } = options;
  if (options.groups !== undefined && groupBy === undefined) {
    throw new OptionError("groups", "needs `groupBy` to name the column to use.");
  }
  const sources = new Sources(options, control);
  const features = await sources.labelled(source);
  const genres = countGenres(features);
  const scheme = chooseClasses(genres, options, features.source);
  const names = chooseColumns(features, options);
  const everyColumn = [...names.keys()];
  const { skipped, ...assigned } = assignClasses(features, scheme, "genre with too few rows");
  const groups = groupBy === undefined ? undefined : await sources.groups(features, groupBy, options.groups);
  const all: Dataset = { names, columns: matchColumns(features, names, everyColumn), groups, ...assigned };

  const file =
    options.test === undefined
      ? undefined
      : await loadTestRows(
          sources,
          options.test,
          { ...scheme, features: names, extractors: features.extractors },
          everyColumn,
        );
  if (file) warnAboutOverlap(features.ids, file.ids, control);
  const { train, test } =
    file || holdout === 0 ? { train: all, test: file?.test } : holdOut(all, holdout, seed);
  const data: GenreData = {
    source: features.source,
    format: features.format,
    fingerprint: await fingerprint([...all.columns, all.rows, gatherLabels(all)], control),
    rows: all.rows.length,
    skipped: mergeSkipped(skipped, await sources.skippedLabels()),
    features: names.length,
    ...(features.extractors && { extractors: features.extractors }),
    genres: genres.toSorted((a, b) => b.rows - a.rows),
    ...scheme,
    train: countRows(train),
    ...(test && { test: file?.about ?? { source: features.source, ...countRows(test), skipped: {} } }),
  };
  return { data, split: test ? describeSplit(options) : null, train, test };
}
