import type { z } from "zod";
import { type Control, silenceCallbacks } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { requireObject } from "../../core/options.js";
import { gather, sequence } from "../../core/memory.js";
import { splitVectorColumns } from "../columns/derived.js";
import { joinGenreColumns } from "../columns/genre-columns.js";
import { GrowableArray, requireRowMemory, requireRows } from "../columns/growable.js";
import { isMissing } from "../columns/names.js";
import { NumberReader } from "../columns/numbers.js";
import { type Column, ColumnPicker } from "../columns/profile.js";
import {
  addIds,
  dropBlank,
  dropTotals,
  reportMergeableNames,
  TextBuilder,
  unquoteIds,
} from "../columns/texts.js";
import type { RowLog } from "../formats/row-log.js";
import type { Batch, Table } from "../formats/table.js";
import type { Source } from "../options.js";
import { type Features, mergeSkipped, type Origin, type TextColumn } from "../tables.js";
import { announceFormat, isAlreadyRead, parseReadOptions } from "./common.js";
import {
  describeFeatureRoles,
  detectFeatureRoles,
  type FeatureRoles,
  featuresReadOptions,
  type FeaturesSettings,
} from "./feature-roles.js";
import { openTable, scanTable } from "./open-table.js";
import {
  chooseTrackKey,
  findTotals,
  holdsNames,
  holdsSegments,
  mergeRepeats,
  selectText,
} from "./track-ids.js";

/** The options of {@link readFeatures}. */
export type FeaturesReadOptions = z.input<typeof featuresReadOptions> &
  Control & {
    /** Keeps only the rows with one of these ids, and counts the others as skipped for `reason`. */
    only?: { ids: IdIndex; reason: string };
  };

/** A table of features: anything that {@link readFeatures} takes, or what it gave. */
export type FeaturesSource = Source | Features;

/** Features in which a track may have several rows. Then `rowIds` has their ids, and `ids` only numbers them. */
export type FeatureRows = Features & { rowIds?: TextColumn };

/** What a classifier needs of a reading, beyond one row for each track. */
export interface FeatureNeeds {
  /** Which rows with a repeated id are kept: all of them, or only segments of recordings. */
  repeats?: "all" | "segments";
  /** Read exactly these columns as features. */
  columns?: readonly string[];
  /** Columns of 0 and 1 for each genre are features, for a caller that has no use for labels. */
  keepsGenreFlags?: boolean;
  /** Stop at a bad row, for a caller who matches results to rows by position. */
  isPositional?: boolean;
}

interface Reading extends FeatureNeeds, Pick<FeaturesReadOptions, "only"> {
  settings: FeaturesSettings;
  control: Control;
}

/** Every usable row of a table, with no regard yet to repeats. */
interface ParsedRows {
  origin: Origin;
  /** From the declared id column; without one, each row's number in the table. */
  ids: TextColumn;
  columns: Float32Array[];
  texts: Map<Column, TextColumn>;
}

/** Copies the numbers of the rows that are in `batch`. */
function appendNumbers(columns: GrowableArray<Float32Array>[], values: Float64Array, { rows }: Batch): void {
  columns.forEach((column, which) => {
    const out = column.extend(rows.length);
    const first = which * rows.length;
    for (let at = 0; at < out.length; at++) {
      const value = Math.fround(values[first + at]);
      out[at] = Number.isFinite(value) ? value : NaN;
    }
  });
}

/** Numbers a batch's rows, leaving a gap for each row that the format left out, so that later ones keep theirs. */
function numberRows({ rows, lines, capacity }: Batch, seenBefore: number, seen: number): Float64Array {
  const numbers = new Float64Array(capacity);
  let [number, lost] = [seen + 1, seen - seenBefore - rows.length];
  for (let at = rows.length - 1; at >= 0; at--) {
    const gap = at + 1 < rows.length ? Math.min(lost, lines[rows[at + 1]] - lines[rows[at]] - 1) : 0;
    lost -= gap;
    numbers[rows[at]] = number -= 1 + gap;
  }
  return numbers;
}

function dropUnwantedIds(batch: Batch, id: Column, { only, repeats }: Reading, log: RowLog): void {
  if (repeats === "all") return;
  log.skip("no id", dropBlank(batch, id));
  if (!holdsNames(id)) log.skip("row of totals", dropTotals(batch, id));
  if (!only) return;
  const isUnwanted = (row: number): boolean =>
    only.ids.indexOfBytes(batch.bytes, batch.start(row, id.at), batch.end(row, id.at)) === -1;
  log.skip(only.reason, batch.drop(isUnwanted));
}

/** Stops a scan whose column types, judged from the first rows, need checking against the rest. */
class TypesInDoubt extends Error {}

async function scanRows(
  table: Table,
  roles: FeatureRoles,
  reading: Reading,
  mayDoubt: boolean,
): Promise<ParsedRows> {
  const { id, idGuess, rowNumbers, label, numbers } = roles;
  const { settings, control, only } = reading;
  const [ids, codes] = [new IdIndex(), new GrowableArray(Int32Array)];
  const reader = new NumberReader(table, numbers, settings.decimal);
  const columns = numbers.map(() => new GrowableArray(Float32Array, only?.ids.size));
  const texts = [idGuess, rowNumbers, label, ...roles.texts].filter((column) => column !== undefined);
  const builders = texts.map(() => new TextBuilder(settings.mergeNames));
  let seen = 0;
  const origin = await scanTable(table, [id, ...reader.wanted, ...texts], settings, control, (batch, log) => {
    const places = id ? undefined : numberRows(batch, seen, log.seen);
    seen = log.seen;
    for (const column of [id, idGuess]) if (column) unquoteIds(batch, column);
    if (id) dropUnwantedIds(batch, id, reading, log);
    reader.read(batch, log);
    if (mayDoubt && log.skipped["not a number"] > 0) throw new TypesInDoubt();
    if (reading.isPositional && log.firstFault) {
      throw new InputError(`${log.firstFault}. Give each row a number, or null, for each feature.`);
    }
    if (id) addIds(batch, id, ids, codes.extend(batch.rows.length));
    else for (const row of batch.rows) codes.push(ids.add(String(places?.[row])));
    appendNumbers(columns, reader.values, batch);
    builders.forEach((builder, at) => builder.append(batch, texts[at]));
    requireRowMemory(table.source, codes.length, 4 * columns.length);
  });
  return {
    origin,
    ids: { names: ids, codes: codes.values },
    columns: columns.map(({ values }) => values),
    texts: new Map(texts.map((column, at) => [column, builders[at].column])),
  };
}

/** The positions of those `columns` in which most values, over the whole table, are not numbers. */
async function findTextColumns(
  table: Table,
  columns: Column[],
  { settings, control }: Reading,
): Promise<number[]> {
  const reader = new NumberReader(table, columns, settings.decimal);
  const leads = new Float64Array(columns.length);
  await scanTable(table, columns, { strict: false }, silenceCallbacks(control), (batch) => {
    reader.readLeniently(batch);
    for (const [which, { at }] of columns.entries()) {
      for (const [place, row] of batch.rows.entries()) {
        if (!Number.isNaN(reader.values[which * batch.rows.length + place])) leads[which]--;
        else if (!isMissing(batch.text(row, at))) leads[which]++;
      }
    }
  });
  return columns.filter((_, which) => leads[which] > 0).map(({ at }) => at);
}

async function readRows(table: Table, reading: Reading): Promise<[FeatureRoles, ParsedRows]> {
  const roles = detectFeatureRoles(new ColumnPicker(table), reading.settings, reading.columns);
  try {
    return [roles, await scanRows(table, roles, reading, !reading.columns && !reading.isPositional)];
  } catch (error) {
    if (!(error instanceof TypesInDoubt)) throw error;
    const declaredText = [
      ...(table.declaredText ?? []),
      ...(await findTextColumns(table, roles.numbers, reading)),
    ];
    const retyped = detectFeatureRoles(new ColumnPicker({ ...table, declaredText }), reading.settings);
    return [retyped, await scanRows(table, retyped, reading, false)];
  }
}

function selectRows<Table extends FeatureRows>(features: Table, rows: Int32Array): Table {
  const { columns, labels, text, rowIds } = features;
  return {
    ...features,
    columns: columns.map((column) => gather(column, rows)),
    text: new Map([...text].map(([name, column]) => [name, selectText(column, rows)])),
    ...(labels && { labels: selectText(labels, rows) }),
    ...(rowIds && { rowIds: selectText(rowIds, rows) }),
  };
}

type KeyedRows = FeatureRows & { rowIds: TextColumn };

/** Drops what a scan could not, since it did not know which column holds the ids. */
function dropNonTracks(features: KeyedRows, names: TextColumn, { only }: Reading): KeyedRows {
  const { rowIds, columns, labels } = features;
  const totals = findTotals(names, columns, labels);
  const positions = only && rowIds.names.positionsIn(only.ids);
  const skipped: Origin["skipped"] = {};
  const kept = sequence(rowIds.codes.length).filter((row) => {
    const code = rowIds.codes[row];
    const reason =
      code < 0 ? "no id" : totals.has(row) ? "row of totals" : positions?.[code] === -1 && only?.reason;
    if (reason) skipped[reason] = (skipped[reason] ?? 0) + 1;
    return !reason;
  });
  if (kept.length === rowIds.codes.length) return features;
  return { ...selectRows(features, kept), skipped: mergeSkipped(features.skipped, skipped) };
}

/** The ids "1", "2" and so on. */
export function numberIds(count: number): IdIndex {
  const ids = new IdIndex();
  while (ids.size < count) ids.add(String(ids.size + 1));
  return ids;
}

function settleRepeats({ rowIds, ...features }: KeyedRows, { repeats }: Reading): FeatureRows {
  const { ids, rows, labels, skipped } = mergeRepeats(rowIds, features.labels);
  if (!rows) return { ...features, ids };
  const keepsAll = repeats === "all" || (repeats && holdsSegments(rowIds, features.columns, features.labels));
  if (keepsAll) return { ...features, ids: numberIds(rowIds.codes.length), rowIds };
  const tracks = selectRows(features, rows);
  return { ...tracks, ids, ...(labels && { labels }), skipped: mergeSkipped(features.skipped, skipped) };
}

/** {@link readFeatures}, for a classifier. */
export async function readFeatureRows(
  source: FeaturesSource,
  given: FeaturesReadOptions,
  needs: FeatureNeeds,
): Promise<FeatureRows> {
  requireObject(given);
  const { only, ...options } = given;
  const [settings, control] = parseReadOptions(featuresReadOptions, options, "features");
  if (isAlreadyRead<Features>(source, "ids", "columns")) return source;
  const reading = { ...needs, only, settings, control };
  const opened = splitVectorColumns(await openTable(source, settings, control, "features"));
  const joined =
    settings.labelColumn === undefined && !needs.keepsGenreFlags ? joinGenreColumns(opened) : opened;
  // A model whose features include such columns still has to find them.
  const isFeatureLost = (name: string): boolean =>
    opened.names.includes(name) && !joined.names.includes(name);
  const table = joined !== opened && needs.columns?.some(isFeatureLost) ? opened : joined;
  const [roles, { origin, ids, columns, texts }] = await readRows(table, reading);
  const { id, idGuess, rowNumbers, label } = roles;
  const key = id || settings.idColumn === "none" ? undefined : chooseTrackKey(roles, texts, only?.ids);
  const keyColumns = id ? [id] : (key?.columns ?? []);
  // A column of names stays at hand to group by, even where it serves as the id.
  const others = [...texts].filter(
    ([column]) =>
      column !== label && column !== rowNumbers && (holdsNames(column) || !keyColumns.includes(column)),
  );
  announceFormat(
    table,
    describeFeatureRoles({ ...roles, texts: others.map(([column]) => column) }, keyColumns),
    control,
  );

  if (key && key.columns.length > 1 && !settings.mergeNames && needs.repeats !== "all") {
    reportMergeableNames(key.ids.names, "song names", table.source, control);
  }
  let rows: KeyedRows = {
    ...origin,
    ids: ids.names,
    rowIds: key?.ids ?? ids,
    names: roles.numbers.map(({ name }) => name),
    columns,
    ...(label && { labels: texts.get(label) }),
    text: new Map(others.map(([{ name }, column]) => [name, column])),
  };
  if (needs.repeats !== "all" && (!id || holdsNames(id))) {
    // A spreadsheet writes "Total" in its first column of text.
    const first = id ? undefined : (idGuess ?? roles.texts.at(0));
    const names = (first && texts.get(first)) ?? rows.rowIds;
    rows = dropNonTracks(rows, names, { ...reading, only: key && only });
  }
  // The caller that chose the ids can say better why none of them is here.
  if (!only || !rows.skipped[only.reason]) requireRows(rows.rowIds.codes.length, rows);
  return settleRepeats(rows, reading);
}

/**
 * Reads a table of audio features, with a row for each track. Its numeric columns are the features; ids, row
 * numbers, dates and text never are. A track that is listed under several genres keeps its first row, and its
 * label has them all, joined by "|".
 *
 * @param source - A path, records, an object of columns, or an Arrow or Danfo.js table.
 * @param options - The format and the columns are detected unless they are given; `onNotice` hears what was found.
 * @returns The features as columns, with a count in `skipped` of every row that was left out.
 * @throws {@link InputError} if the table has no numeric column, or too many malformed rows.
 * @example
 * const { ids, names, columns } = await readFeatures("features.csv");
 */
export function readFeatures(source: FeaturesSource, options: FeaturesReadOptions = {}): Promise<Features> {
  return readFeatureRows(source, options, { keepsGenreFlags: true });
}
