// Which column of a feature table is which, judged from its names and its first rows.
import { z } from "zod";
import { formatList, pluralize, quote } from "../../core/text.js";
import { findGenreFlags } from "../columns/genre-columns.js";
import { columnNames, isIdName, normalizeName } from "../columns/names.js";
import {
  type Column,
  type ColumnPicker,
  describeRoles,
  holdsFlags,
  holdsIntegers,
  holdsTimes,
  isDistinct,
  isQuantity,
  isUnnamed,
} from "../columns/profile.js";
import { columnOption, mergeNamesOption, tableReadOptions } from "../options.js";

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

export type FeaturesSettings = z.output<typeof featuresReadOptions>;

export interface FeatureRoles {
  /** A column that the user, its name or its form declares to be the id. */
  id?: Column;
  /** Without one: a column whose first rows are distinct, and one that numbers the rows. The rest may repeat. */
  idGuess?: Column;
  rowNumbers?: Column;
  label?: Column;
  numbers: Column[];
  texts: Column[];
}

type Filter = (column: Column) => boolean;

/** These say more plainly than "label" or "class" that they hold genres. */
const GENRE_NAMES = "genre topgenre playlistgenre primarygenre primarygenrename maingenre".split(" ");

/** Takes the column of genres: one with a known name, or else the only one with "genre" in its name. */
export function takeLabelColumn(picker: ColumnPicker, fits: Filter = () => true): Column | undefined {
  const known = picker.takeNamed(GENRE_NAMES, fits) ?? picker.takeNamed("label", fits);
  if (known) return known;
  const alike = picker.remaining.filter(
    (column) => column.type === "text" && /(?<!sub)genre/.test(normalizeName(column.name)) && fits(column),
  );
  return alike.length === 1 ? picker.take(alike[0]) : undefined;
}

export const holdsTrackIds = ({ values }: Column): boolean =>
  values.length > 0 && values.every((value) => /^'?TR\w{16}'?$/.test(value));

/** A column that is named like a time or a name is still a feature where its values can only be measurements. */
function isFeature(column: Column): boolean {
  const { name, type, values } = column;
  if (isQuantity(column)) return true;
  const plain = normalizeName(name);
  if (type !== "number" || holdsTimes(column) || isIdName(name) || columnNames.id.includes(plain))
    return false;
  return plain === "time" || values.some((value) => /\.\d*[1-9]/.test(value));
}

function guessIdColumn(picker: ColumnPicker, fits: Filter): Column | undefined {
  const { remaining, table } = picker;
  const looksDistinct = (column: Column): boolean =>
    fits(column) && column.values.length > 0 && new Set(column.values).size > 0.9 * table.sample.length;
  return picker.take(
    [...remaining.slice(0, 1), ...remaining.slice(-1)].find(
      (column) => (column.type === "text" || isIdName(column.name)) && looksDistinct(column),
    ) ?? picker.takeNamed(["track", "song"], looksDistinct),
  );
}

function requireUnambiguousId(picker: ColumnPicker, fits: Filter): void {
  const { remaining, table } = picker;
  const [first] = remaining;
  if (table.isNamed || remaining.length < 2 || table.sample.length < 2) return;
  if (!fits(first) || !holdsIntegers(first) || !isDistinct(first)) return;
  throw picker.error(
    "has no header, and its first column could be ids or a feature",
    'Pass `idColumn: 1` or `idColumn: "none"`.',
  );
}

/** `wanted` names the features of a model. They are then the only features, whatever they look like. */
export function detectFeatureRoles(
  picker: ColumnPicker,
  settings: FeaturesSettings,
  wanted?: readonly string[],
): FeatureRoles {
  const wantedNames = new Set(wanted);
  const isFree = ({ name }: Column): boolean => !wantedNames.has(name);
  const setAside = settings.textColumns.flatMap((name) => picker.takeChosen(name, "textColumns") ?? []);
  const isNumbered = settings.idColumn === "none";
  let id = isNumbered ? undefined : picker.takeChosen(settings.idColumn, "idColumn");
  let label = picker.takeChosen(settings.labelColumn, "labelColumn") ?? takeLabelColumn(picker, isFree);
  // Where one genre's column of 1 and 0 is the label, those of the other genres would give the answer away.
  const flags = label && holdsFlags(label) ? findGenreFlags(picker) : [];
  if (label && flags.includes(label))
    setAside.push(
      ...picker.remaining.filter((each) => flags.includes(each)).map((each) => picker.take(each)),
    );
  const firstIndex = picker.takeRowNumbers();
  if (!isNumbered) id ??= picker.takeNamed("id", isFree) ?? picker.take(picker.remaining.find(holdsTrackIds));
  const [idGuess, rowNumbers] = isNumbered || id ? [] : [guessIdColumn(picker, isFree), firstIndex];
  if (!isNumbered && !id && !idGuess) requireUnambiguousId(picker, isFree);

  const numbers = wanted
    ? picker.all.filter((column) => !isFree(column))
    : picker.remaining.filter(isFeature);
  const texts = [...picker.remaining.filter((column) => isFree(column) && !isFeature(column)), ...setAside];
  if (
    !label &&
    texts.length === 1 &&
    setAside.length === 0 &&
    isUnnamed(texts[0]) &&
    texts[0].type === "text"
  ) {
    label = texts.pop();
  }
  const isBlank = numbers.every(({ type }) => type === "empty") && picker.table.sample.length > 1;
  if (!wanted && (isBlank || numbers.length === 0)) {
    throw picker.error(
      "has no column of numbers",
      "Check that it is a table of features, or pass `delimiter`.",
    );
  }
  const seen = new Set<string>();
  const twin = numbers.find(({ name }) => seen.size === seen.add(name).size);
  if (twin) throw picker.error(`has two columns called ${quote(twin.name)}`, "Rename or remove one.");
  return { id, idGuess, rowNumbers, label, numbers, texts };
}

/** `ids` are the columns that were found to identify a track. */
export function describeFeatureRoles({ label, numbers, texts }: FeatureRoles, ids: Column[]): string {
  const others = texts.filter((column) => !ids.includes(column)).map(({ name }) => quote(name));
  return [
    ids.length > 1 ? `id: ${formatList(ids.map(({ name }) => quote(name)))}` : describeRoles({ id: ids[0] }),
    describeRoles({ label }),
    pluralize(numbers.length, "feature"),
    others.length > 0 && `not features: ${formatList(others, "and", 5)}`,
  ]
    .filter(Boolean)
    .join(", ");
}
