// Which extractors make which columns.
import { InputError, OptionError } from "../core/errors.js";
import { IdIndex } from "../core/id-index.js";
import { sharedArray } from "../core/memory.js";
import { formatList, quote } from "../core/text.js";
import type { ExtractorInfo, Features, TextColumn } from "../io/tables.js";
import type { Extractor, ExtractorName } from "./features/extractor.js";
import { extractors, surveyedStandard } from "./features/table.js";

/** The columns that a model was trained on, and the extractors that it recorded. */
export interface ModelColumns {
  features: readonly string[];
  extractors?: readonly ExtractorInfo[];
}

/** The text columns of a table made from audio. */
export const TAG_COLUMNS = ["artist", "title", "genre"] as const;

/** The Kaggle GTZAN table has each clip's length in samples. It says nothing of a song, so it counts as missing. */
export const CLIP_LENGTH_COLUMN = "length";

export function createTextColumn(texts: readonly (string | undefined)[]): TextColumn {
  const names = new IdIndex();
  const codes = sharedArray(Int32Array, texts.length);
  for (const [row, text] of texts.entries()) codes[row] = text === undefined ? -1 : names.add(text);
  return { names, codes };
}

export function chooseExtractors(option: ExtractorName | readonly ExtractorName[] = "standard"): Extractor[] {
  return [...new Set([option].flat())].map((name) => extractors[name]);
}

export function describeExtractors(used: readonly Extractor[]): ExtractorInfo[] {
  return used.map(({ name, version }) => ({ name, version }));
}

/** The positions of the columns that models and comparisons use. */
export function listModelColumns({ columns, descriptiveColumns }: Extractor): number[] {
  return [...columns.keys()].filter((at) => !descriptiveColumns.includes(columns[at]));
}

function findRecordedExtractor({ name, version }: ExtractorInfo): Extractor {
  const found = [...Object.values(extractors), surveyedStandard].find(
    (each) => each.name === name && each.version === version,
  );
  if (found) return found;
  throw new InputError(
    `The model was trained on version ${version} of the ${quote(name)} extractor, which this release does not ` +
      "have. Upgrade Earmark, or train the model again.",
  );
}

/** The extractors that compute a model's columns. `chosen` is the caller's option, which must agree. */
export function findModelExtractors(
  model: ModelColumns,
  chosen?: ExtractorName | ExtractorName[],
): Extractor[] {
  const found =
    model.extractors?.map(findRecordedExtractor) ??
    Object.values(extractors).filter(({ columns }) => model.features.some((name) => columns.includes(name)));
  const known = new Set([CLIP_LENGTH_COLUMN, ...found.flatMap(({ columns }) => columns)]);
  const unknown = model.features.filter((name) => !known.has(name));
  // A model that recorded its extractors may have had other tables joined to their columns.
  if (found.length === 0 || (unknown.length > 0 && !model.extractors)) {
    throw new InputError(
      `This model cannot be given audio: no extractor computes its ${unknown.length > 1 ? "columns" : "column"} ` +
        `${formatList((unknown.length > 0 ? unknown : model.features).map(quote), "and", 3)}. ` +
        "Give it a table with those columns, or train a model on a folder of audio.",
    );
  }
  if (chosen === undefined || found.every(({ name }) => [chosen].flat().some((each) => each === name)))
    return found;
  const needed = formatList(found.map(({ name }) => name));
  throw new OptionError("extractor", `must name ${needed}, which the model was trained on. Leave it out.`);
}

/** Without the columns for people, the two versions of the standard extractor are the same. */
function dropSurvey(info: ExtractorInfo): ExtractorInfo {
  const isSurveyed = info.name === surveyedStandard.name && info.version === surveyedStandard.version;
  return isSurveyed ? { ...info, version: extractors.standard.version } : info;
}

/**
 * Makes a training table that `extractFeatures` wrote equal to the folder that it came from: marked with its
 * extractors, and without the columns that are meant for people. Any other table comes back as it is.
 */
export function recogniseExtractedTable<Table extends Features>(table: Table): Table {
  const names = new Set(table.names);
  // Blank or numeric tags make a reader take these columns for numbers.
  const hasTags = ["artist", "title"].every((name) => names.has(name) || table.text.has(name));
  const found = Object.values(extractors).filter(({ columns }) => columns.every((name) => names.has(name)));
  if (found.length === 0 || !(hasTags || table.extractors)) return table;
  const unwanted = new Set([
    ...TAG_COLUMNS,
    ...found.flatMap(({ descriptiveColumns }) => descriptiveColumns),
  ]);
  return {
    ...table,
    names: table.names.filter((name) => !unwanted.has(name)),
    columns: table.columns.filter((_, at) => !unwanted.has(table.names[at])),
    extractors: table.extractors?.map(dropSurvey) ?? describeExtractors(found),
  };
}
