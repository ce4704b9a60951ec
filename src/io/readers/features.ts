import { z } from "zod";
import type { Control } from "../../core/control.js";
import { IdIndex } from "../../core/id-index.js";
import { pluralize, formatList, quote } from "../../core/text.js";
import type { Batch } from "../formats/table.js";
import { GrowableArray, requireRowMemory, requireRows } from "../columns/growable.js";
import { NumberReader } from "../columns/numbers.js";
import {
  type Column,
  ColumnPicker,
  describeRoles,
  isDistinct,
  isQuantity,
  isUnnamed,
  holdsIntegers,
} from "../columns/profile.js";
import { dropBlank, dropRepeated, dropTotals, TextBuilder, unquoteIds } from "../columns/texts.js";
import { isIdName } from "../columns/names.js";
import { openTable, scanTable } from "./open-table.js";
import { columnOption, mergeNamesOption, type Source, tableReadOptions } from "../options.js";
import { announceFormat, isAlreadyRead, parseReadOptions } from "./common.js";
import type { Features } from "../tables.js";

export const featuresReadOptions = tableReadOptions.extend({
  idColumn: columnOption("column of track ids, by name or number; none numbers the rows (default: detected)"),
  labelColumn: columnOption("column of genres (default: detected)"),
  textColumns: z
    .array(z.string().min(1))
    .default([])
    .describe("columns that are text, not features, though they look like numbers")
    .meta({ value: "COLUMN" }),
  mergeNames: mergeNamesOption,
});

export type FeaturesReadOptions = z.input<typeof featuresReadOptions> &
  Control & {
    /** Keeps only the rows with one of these ids, and counts the others as skipped for `reason`. */
    only?: { ids: IdIndex; reason: string };
  };
export type FeaturesSource = Source | Features;

type FeaturesSettings = z.output<typeof featuresReadOptions>;

/** Which column of a feature table is which. */
export interface FeatureRoles {
  id?: Column;
  label?: Column;
  numbers: Column[];
  texts: Column[];
}

function detectIdColumn(picker: ColumnPicker, rowNumbers: Column | undefined): Column | undefined {
  const { remaining: rest, table } = picker;
  const ends = [rest[0], rest.at(-1)].filter((column) => column !== undefined);
  const isKey = (column: Column): boolean =>
    column.values.length > 0 && new Set(column.values).size > 0.9 * table.sample.length;
  const found =
    picker.takeNamed("id") ??
    rest.find(({ values }) => values.length > 0 && values.every((value) => /^'?TR\w{16}'?$/.test(value))) ??
    ends.find((column) => (column.type === "text" || isIdName(column.name)) && isKey(column)) ??
    picker.takeNamed(["track", "song"], isKey) ??
    rowNumbers;
  if (
    found ||
    table.isNamed ||
    rest.length < 2 ||
    table.sample.length < 2 ||
    !holdsIntegers(rest[0]) ||
    !isDistinct(rest[0])
  )
    return picker.take(found);
  throw picker.error(
    "has no header, and its first column could be ids or a feature",
    'Pass `idColumn: 1` or `idColumn: "none"`.',
  );
}

export function detectFeatureRoles(picker: ColumnPicker, settings: FeaturesSettings): FeatureRoles {
  const setAside = settings.textColumns.flatMap((name) => picker.takeChosen(name, "textColumns") ?? []);
  const isNumbered = settings.idColumn === "none";
  let id = isNumbered ? undefined : picker.takeChosen(settings.idColumn, "idColumn");
  let label = picker.takeChosen(settings.labelColumn, "labelColumn") ?? picker.takeNamed("label");
  const rowNumbers = picker.takeRowNumbers();
  if (!isNumbered) id ??= detectIdColumn(picker, rowNumbers);
  const numbers = picker.remaining.filter(isQuantity);
  const texts = [...picker.remaining.filter((column) => !isQuantity(column)), ...setAside];
  if (
    !label &&
    texts.length === 1 &&
    isUnnamed(texts[0]) &&
    texts[0].type === "text" &&
    setAside.length === 0
  )
    label = texts.pop();
  if (
    (numbers.every(({ type }) => type === "empty") && picker.table.sample.length > 1) ||
    numbers.length === 0
  ) {
    throw picker.error(
      "has no column of numbers",
      "Check that it is a table of features, or pass `delimiter`.",
    );
  }
  const seen = new Set<string>();
  const twin = numbers.find(({ name }) => seen.size === seen.add(name).size);
  if (twin) throw picker.error(`has two columns called ${quote(twin.name)}`, "Rename or remove one.");
  return { id, label, numbers, texts };
}

function describeFeatureRoles({ id, label, numbers, texts }: FeatureRoles): string {
  const names = formatList(
    texts.map(({ name }) => quote(name)),
    "and",
    5,
  );
  return [
    describeRoles({ id, label }),
    pluralize(numbers.length, "feature"),
    names && `not features: ${names}`,
  ]
    .filter(Boolean)
    .join(", ");
}

/** Copies the numbers of the rows that are still in `batch`. `parsed` lists the rows that `values` is for. */
function appendNumbers(
  columns: GrowableArray<Float32Array>[],
  values: Float64Array,
  parsed: Int32Array,
  { rows }: Batch,
): void {
  const places = new Int32Array(rows.length);
  for (let at = 0, place = 0; at < rows.length; place++) if (parsed[place] === rows[at]) places[at++] = place;
  columns.forEach((column, which) => {
    const out = column.extend(rows.length);
    const first = which * parsed.length;
    for (let at = 0; at < out.length; at++) {
      const value = Math.fround(values[first + places[at]]);
      out[at] = Number.isFinite(value) ? value : NaN;
    }
  });
}

/**
 * Reads audio features: a table with a row for each track. Its numeric columns are the features; ids, row
 * numbers, times and text never are. The format and the columns are detected; `onNotice` hears what was found.
 */
export async function readFeatures(
  source: FeaturesSource,
  { only, ...options }: FeaturesReadOptions = {},
): Promise<Features> {
  const [settings, control] = parseReadOptions(featuresReadOptions, options, "features");
  if (isAlreadyRead<Features>(source, "ids", "columns")) return source;
  const table = await openTable(source, settings, control, "features");
  const roles = detectFeatureRoles(new ColumnPicker(table), settings);
  const { id, label, numbers, texts } = roles;
  announceFormat(table, describeFeatureRoles(roles), control);

  const ids = new IdIndex();
  const reader = new NumberReader(table, numbers, settings.decimal);
  const columns = numbers.map(() => new GrowableArray(Float32Array, only?.ids.size));
  const builders = new Map(
    [...texts, ...(label ? [label] : [])].map((column) => [column, new TextBuilder(settings.mergeNames)]),
  );
  const origin = await scanTable(
    table,
    [id, label, ...numbers, ...texts],
    settings,
    control,
    (batch, log) => {
      if (id) {
        unquoteIds(batch, id);
        log.skip("no id", dropBlank(batch, id));
        log.skip("row of totals", dropTotals(batch, id));
        const isUnwanted = (row: number): boolean =>
          only?.ids.indexOfBytes(batch.bytes, batch.start(row, id.at), batch.end(row, id.at)) === -1;
        if (only) log.skip(only.reason, batch.drop(isUnwanted));
      }
      reader.read(batch, log);
      const parsed = batch.rows.slice();
      if (id) log.skip("repeated id", dropRepeated(batch, id, ids));
      else batch.rows.forEach(() => ids.add(String(ids.size + 1)));
      appendNumbers(columns, reader.values, parsed, batch);
      for (const [column, builder] of builders) builder.append(batch, column);
      requireRowMemory(table.source, ids.size, 4 * columns.length);
    },
  );
  // The caller that chose the ids can say better why none of them is here.
  if (!only || !origin.skipped[only.reason]) requireRows(ids.size, origin);

  const text = new Map(
    [...builders].filter(([column]) => column !== label).map(([{ name }, builder]) => [name, builder.column]),
  );
  const labels = label && builders.get(label)?.column;
  return {
    ...origin,
    ids,
    names: numbers.map(({ name }) => name),
    columns: columns.map(({ values }) => values),
    ...(labels && { labels }),
    text,
  };
}
