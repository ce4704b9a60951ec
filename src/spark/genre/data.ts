// Has the cluster read, join and split features and labels, with an account of every row.
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { sumOf } from "../../core/sums.js";
import { countOf } from "../../core/text.js";
import {
  classOf,
  type ClassScheme,
  classScheme,
  type GenreCount,
  noKnownGenre,
} from "../../genre/data/classes.js";
import { chooseColumns, matchColumns } from "../../genre/data/columns.js";
import { prefixed } from "../../genre/data/join.js";
import type { GenreData, TestData } from "../../genre/data/load.js";
import { noLabelColumn } from "../../genre/data/sources.js";
import { heldOutCounts, requireSplittable } from "../../genre/data/split.js";
import { type Column, describeRoles } from "../../io/columns/profile.js";
import { featureRoles, featuresReadOptions } from "../../io/read-features.js";
import { labelRoles } from "../../io/read-labels.js";
import { announce } from "../../io/reading.js";
import { type Features, mergeSkipped, type Skipped } from "../../io/tables.js";
import { addressOf } from "../options.js";
import type { Session } from "../session.js";
import { describeTable, requirePlainNumbers, skippedOf } from "../tables.js";
import type { GenreSettings } from "./plan.js";

/** For each reason (null for usable rows) and genre: the rows read, and the distinct tracks among them. */
type Census = [reason: string | null, genre: string | null, rows: number, tracks: number][];

type Counted = { genres: GenreCount[]; skipped: Skipped };
type Read = Counted & { source: string; format: string; names: string[] };

const rowsIn = (genres: GenreCount[]): number => sumOf(genres.map(({ rows }) => rows));
const readingOf = (settings: GenreSettings): ReturnType<typeof featuresReadOptions.parse> =>
  featuresReadOptions.parse(settings);

function accountFor(census: Census, address: string, settings: GenreSettings): Counted {
  const counts = census.map(([reason, genre, rows, tracks]): Skipped =>
    reason === null ? { "": tracks, "repeated id": genre === null ? 0 : rows - tracks } : { [reason]: rows },
  );
  const usable = census.filter(([reason]) => reason === null);
  const unlabelled = sumOf(usable.map(([, genre, rows]) => (genre === null ? rows : 0)));
  return {
    skipped: mergeSkipped(skippedOf(mergeSkipped(...counts), address, settings), { "no label": unlabelled }),
    genres: usable
      .flatMap(([, name, , rows]) => (name === null ? [] : [{ name, rows }]))
      .sort((a, b) => (a.name < b.name ? -1 : 1)),
  };
}

async function readLabelsOn(session: Session, address: string, settings: GenreSettings): Promise<Counted> {
  const reading = {
    ...featuresReadOptions.parse({}),
    strict: settings.strict,
    labelColumn: settings.labelColumn,
  };
  const { table, picker } = await describeTable(session, address, reading);
  const { id, label } = labelRoles(picker, reading);
  announce(picker.table, describeRoles({ id, label }), session.control);
  return accountFor(
    await session.call<Census>("genre.read_labels", { table, id: id.at, label: label.at }),
    address,
    settings,
  );
}

/** A table with these columns and no rows, for the local engine's rules on choosing columns by name. */
function outlineOf(source: string, numbers: Column[], texts: Column[]): Features {
  const empty = { names: new IdIndex(), codes: new Int32Array() };
  const [names, columns] = [numbers.map(({ name }) => name), numbers.map(() => new Float32Array())];
  const text = new Map(texts.map(({ name }) => [name, empty]));
  return { source, format: "", skipped: {}, ids: empty.names, names, columns, text };
}

/** The training table chooses its columns. The test table must have those `needed`. */
async function readFeaturesOn(
  session: Session,
  source: string,
  settings: GenreSettings,
  needed?: string[],
): Promise<Read> {
  const reading = {
    ...readingOf(settings),
    ...(settings.labels !== undefined && { labelColumn: undefined }),
  };
  const { table, picker } = await describeTable(session, source, reading);
  const { id, label, numbers, texts } = featureRoles(picker, reading);
  if (!label && settings.labels === undefined) throw noLabelColumn(source);
  const outline = outlineOf(source, numbers, texts);
  const names = needed ?? chooseColumns(outline, settings);
  matchColumns(outline, names, [...names.keys()]);
  const columns = names.map((name) => numbers[outline.names.indexOf(name)]);
  requirePlainNumbers(source, columns);
  announce(
    picker.table,
    [describeRoles({ id, label }), countOf(numbers.length, "feature")].filter(Boolean).join(", "),
    session.control,
  );
  const features = {
    table,
    id: id?.at ?? null,
    label: label?.at ?? null,
    columns: columns.map(({ at }) => at),
  };
  const counted = accountFor(
    await session.call<Census>("genre.read", needed ? "test" : "train", features),
    source,
    settings,
  );
  if (counted.genres.length > 0) return { ...counted, source, format: picker.table.format, names };
  throw new InputError(
    `No track in ${source} has a genre. Check that the features and labels belong together and both go by ` +
      `track id, or name the columns with --id-column and --label-column.`,
  );
}

function classified({ source, genres, skipped }: Read, scheme: ClassScheme, otherGenres: string): TestData {
  const counts = scheme.classes.map((_, k) =>
    rowsIn(genres.filter(({ name }) => classOf(name, scheme) === k)),
  );
  const rows = sumOf(counts);
  if (rows === 0) throw noKnownGenre(source, scheme);
  return { source, rows, counts, skipped: mergeSkipped(skipped, { [otherGenres]: rowsIn(genres) - rows }) };
}

function heldOutOf(
  { counts }: TestData,
  { classes }: ClassScheme,
  { holdout, test }: GenreSettings,
): number[] {
  if (test !== undefined || holdout === 0) return counts.map(() => 0);
  requireSplittable(classes, counts);
  return heldOutCounts(counts, holdout);
}

export async function prepareFeatures(
  session: Session,
  source: string,
  settings: GenreSettings,
): Promise<{ data: GenreData; names: string[] }> {
  const { seed } = settings;
  session.begin("reading features and labels");
  const labels =
    settings.labels === undefined
      ? undefined
      : await readLabelsOn(session, addressOf(settings.labels), settings);
  const read = await readFeaturesOn(session, source, settings);
  const { names, genres } = read;
  const scheme = classScheme(genres, settings, source);
  const all = classified(read, scheme, "genre with too few rows");
  const readTest =
    settings.test === undefined
      ? undefined
      : await readFeaturesOn(session, addressOf(settings.test), settings, names);
  const file = readTest && classified(readTest, scheme, "genre not seen in training");

  session.begin("splitting");
  const held = heldOutOf(all, scheme, settings);
  const everyGenre = new Set([...genres, ...(readTest?.genres ?? [])].map(({ name }) => name));
  const classes = [...everyGenre]
    .map((name) => [name, classOf(name, scheme)] as const)
    .filter(([, k]) => k >= 0);
  const fingerprint = await session.call<string>("genre.split", classes, held, seed);
  const test =
    file ?? (sumOf(held) > 0 ? { source, rows: sumOf(held), counts: held, skipped: {} } : undefined);
  const unused = labels
    ? Math.max(0, rowsIn(labels.genres) - rowsIn(genres) - rowsIn(readTest?.genres ?? []))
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
    genres: genres.toSorted((a, b) => b.rows - a.rows),
    ...scheme,
    train: { rows: all.rows - sumOf(held), counts: all.counts.map((count, k) => count - held[k]) },
    ...(test && { test }),
  };
  return { data, names };
}
