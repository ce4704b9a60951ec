// Has the cluster read, join and split features and labels, with an account of every row.
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { computeSum } from "../../core/sums.js";
import { pluralize } from "../../core/text.js";
import {
  type ClassScheme,
  countGenres,
  createClassFinder,
  explainExclusion,
  reportSeveralGenres,
  chooseClasses,
  type GenreCount,
  noKnownGenre,
} from "../../genre/data/classes.js";
import { chooseColumns, matchColumns } from "../../genre/data/columns.js";
import { prefixed } from "../../genre/data/join.js";
import type { GenreData, TestData } from "../../genre/data/load.js";
import { noLabelColumn } from "../../genre/data/sources.js";
import { heldOutCounts, requireSplittable } from "../../genre/data/split.js";
import { type Column, describeRoles } from "../../io/columns/profile.js";
import { detectFeatureRoles, featuresReadOptions } from "../../io/readers/feature-roles.js";
import { detectLabelRoles } from "../../io/readers/labels.js";
import { announceFormat } from "../../io/readers/common.js";
import { type Features, mergeSkipped, type Skipped } from "../../io/tables.js";
import { requireAddress } from "../options.js";
import type { SparkSession } from "../session.js";
import { describeTable, requirePlainNumbers, checkSkippedRows } from "../tables.js";
import type { SparkGenreSettings } from "./plan.js";
import { parseLabels } from "../../io/columns/genre-sets.js";
import { holdsNames } from "../../io/readers/track-ids.js";

/** For each reason (null for usable rows) and genre: the rows read, and the distinct tracks among them. */
type RowCounts = [reason: string | null, genre: string | null, rows: number, tracks: number][];

/** Each label as it is written (`text`), and as the set of genres that it stands for (`name`). */
type LabelCounts = { genres: (GenreCount & { text: string })[]; skipped: Skipped };
type ClusterFeatures = LabelCounts & { source: string; format: string; names: string[] };

const countRows = (genres: GenreCount[]): number => computeSum(genres.map(({ rows }) => rows));
const parseReadOptions = (settings: SparkGenreSettings): ReturnType<typeof featuresReadOptions.parse> =>
  featuresReadOptions.parse(settings);

function summariseCounts(census: RowCounts, address: string, settings: SparkGenreSettings): LabelCounts {
  const counts = census.map(([reason, genre, rows, tracks]): Skipped =>
    reason === null ? { "": tracks, "repeated id": genre === null ? 0 : rows - tracks } : { [reason]: rows },
  );
  const usable = census.filter(([reason]) => reason === null);
  const names = parseLabels(
    usable.map(([, text]) => text ?? ""),
    usable.map(([, , , tracks]) => tracks),
  );
  const unlabelled = computeSum(
    usable.map(([, text, rows, tracks], at) => (text === null ? rows : names[at] ? 0 : tracks)),
  );
  return {
    skipped: mergeSkipped(checkSkippedRows(mergeSkipped(...counts), address, settings), {
      "no label": unlabelled,
    }),
    genres: usable.flatMap(([, text, , rows], at) => {
      const name = names[at];
      return text === null || name === undefined ? [] : [{ text, name, rows }];
    }),
  };
}

async function readLabelsOn(
  session: SparkSession,
  address: string,
  settings: SparkGenreSettings,
): Promise<LabelCounts> {
  const reading = {
    ...featuresReadOptions.parse({}),
    strict: settings.strict,
    labelColumn: settings.labelColumn,
  };
  const { table, picker } = await describeTable(session, address, reading);
  const { id, artist, label } = detectLabelRoles(picker, reading);
  if (artist) {
    throw new InputError(
      `${address} names its tracks by artist and title, and Spark joins by one column. Add a column of track ids, ` +
        'or use `engine: "local"`.',
    );
  }
  announceFormat(picker.table, describeRoles({ id, label }), session.control);
  return summariseCounts(
    await session.call<RowCounts>("genre.read_labels", { table, id: id.at, label: label.at }),
    address,
    settings,
  );
}

/** A table with these columns and no rows, for the local engine's rules on choosing columns by name. */
function emptyFeatures(source: string, numbers: Column[], texts: Column[]): Features {
  const empty = { names: new IdIndex(), codes: new Int32Array() };
  const [names, columns] = [numbers.map(({ name }) => name), numbers.map(() => new Float32Array())];
  const text = new Map(texts.map(({ name }) => [name, empty]));
  return { source, format: "", skipped: {}, ids: empty.names, names, columns, text };
}

/** The training table chooses its columns. The test table must have those `needed`. */
async function readFeaturesOn(
  session: SparkSession,
  source: string,
  settings: SparkGenreSettings,
  needed?: string[],
): Promise<ClusterFeatures> {
  const reading = {
    ...parseReadOptions(settings),
    ...(settings.labels !== undefined && { labelColumn: undefined }),
  };
  const { table, picker } = await describeTable(session, source, reading);
  const { label, numbers, texts, idGuess, rowNumbers, ...roles } = detectFeatureRoles(picker, reading);
  // Different tracks can share a name, so one serves as the id only where labels must be joined by it.
  const isUsable = idGuess && (settings.labels !== undefined || !holdsNames(idGuess));
  const id = roles.id ?? (isUsable ? idGuess : rowNumbers);
  if (!label && settings.labels === undefined) throw noLabelColumn(source);
  const outline = emptyFeatures(source, numbers, texts);
  const names = needed ?? chooseColumns(outline, settings);
  matchColumns(outline, names);
  const columns = names.map((name) => numbers[outline.names.indexOf(name)]);
  requirePlainNumbers(source, columns);
  announceFormat(
    picker.table,
    [describeRoles({ id, label }), pluralize(numbers.length, "feature")].filter(Boolean).join(", "),
    session.control,
  );
  const features = {
    table,
    id: id?.at ?? null,
    label: label?.at ?? null,
    columns: columns.map(({ at }) => at),
  };
  const counted = summariseCounts(
    await session.call<RowCounts>("genre.read", needed ? "test" : "train", features),
    source,
    settings,
  );
  if (counted.genres.length > 0) return { ...counted, source, format: picker.table.format, names };
  throw new InputError(
    `No track in ${source} has a genre. Check that the features and labels belong together and both go by ` +
      `track id, or name the columns with \`idColumn\` and \`labelColumn\`.`,
  );
}

function assignClasses(
  { source, genres, skipped }: ClusterFeatures,
  scheme: ClassScheme,
  otherGenres: string,
): TestData {
  const findClasses = createClassFinder(scheme);
  const counts = scheme.classes.map((_, k) =>
    countRows(genres.filter(({ name }) => findClasses(name).includes(k))),
  );
  const excluded = genres.filter(({ name }) => findClasses(name).length === 0);
  const rows = computeSum(counts);
  if (rows === 0) throw noKnownGenre(source, scheme);
  return {
    source,
    rows,
    counts,
    skipped: mergeSkipped(
      skipped,
      ...excluded.map(({ name, rows }) => ({ [explainExclusion(name, scheme, otherGenres)]: rows })),
    ),
  };
}

function countHeldOut(
  { counts }: TestData,
  { classes }: ClassScheme,
  { holdout, test }: SparkGenreSettings,
): number[] {
  if (test !== undefined || holdout === 0) return counts.map(() => 0);
  requireSplittable(classes, counts);
  return heldOutCounts(counts, holdout);
}

export async function prepareFeatures(
  session: SparkSession,
  source: string,
  settings: SparkGenreSettings,
): Promise<{ data: GenreData; names: string[] }> {
  const { seed } = settings;
  session.begin("reading features and labels");
  const labels =
    settings.labels === undefined
      ? undefined
      : await readLabelsOn(session, requireAddress(settings.labels), settings);
  const read = await readFeaturesOn(session, source, settings);
  const { names, genres } = read;
  const scheme = chooseClasses(genres, settings, source);
  const severalGenres = reportSeveralGenres(genres, scheme, session.control.onNotice);
  const all = assignClasses(read, scheme, "genre with too few rows");
  const readTest =
    settings.test === undefined
      ? undefined
      : await readFeaturesOn(session, requireAddress(settings.test), settings, names);
  const file = readTest && assignClasses(readTest, scheme, "genre not seen in training");

  session.control.onNotice?.(
    "Spark does not look for leaks, such as row numbers or segments of one recording, and keeps one row of a " +
      'repeated id. To check for them, train on a part of the table with `engine: "local"`.',
  );
  session.begin("splitting");
  const held = countHeldOut(all, scheme, settings);
  const findClasses = createClassFinder(scheme);
  const everyLabel = new Map([...(readTest?.genres ?? []), ...genres].map(({ text, name }) => [text, name]));
  const classes = [...everyLabel].flatMap(([text, name]) => findClasses(name).map((k) => [text, k]));
  const fingerprint = await session.call<string>("genre.split", classes, held, seed);
  const test =
    file ??
    (computeSum(held) > 0 ? { source, rows: computeSum(held), counts: held, skipped: {} } : undefined);
  const unused = labels
    ? Math.max(0, countRows(labels.genres) - countRows(genres) - countRows(readTest?.genres ?? []))
    : 0;
  const data: GenreData = {
    source,
    format: read.format,
    fingerprint,
    rows: all.rows,
    skipped: mergeSkipped(all.skipped, prefixed("labels", labels?.skipped ?? {}), {
      "label without features": unused,
    }),
    features: names.length,
    genres: countGenres(genres).sort((a, b) => b.rows - a.rows),
    ...(severalGenres > 0 && { severalGenres }),
    ...scheme,
    train: { rows: all.rows - computeSum(held), counts: all.counts.map((count, k) => count - held[k]) },
    ...(test && { test }),
  };
  return { data, names };
}
