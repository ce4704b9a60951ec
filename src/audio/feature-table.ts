// Audio as a table of features, which the rest of Earmark treats like any other.
import type { Control } from "../core/control.js";
import { InputError } from "../core/errors.js";
import { IdIndex } from "../core/id-index.js";
import { sharedArray } from "../core/memory.js";
import { formatCount, formatList, pluralize, quote } from "../core/text.js";
import { type Features, mergeSkipped, type TextColumn } from "../io/tables.js";
import { analyseAudio, type Analysis } from "./analyse.js";
import {
  chooseExtractors,
  CLIP_LENGTH_COLUMN,
  createTextColumn,
  describeExtractors,
  findModelExtractors,
  listModelColumns,
  type ModelColumns,
} from "./columns.js";
import type { Extractor } from "./features/extractor.js";
import { findLabels, type LabelOrigin, mergeSpellings } from "./labels.js";
import { matchFileIds } from "../catalogue/paths.js";
import type { ExtractionSettings } from "./options.js";
import { type AudioSource, type Listing, listRecordings } from "./sources.js";

/** What a table of features is wanted for. */
export interface TableRequest {
  /** The model that will read it, which then decides the extractors. */
  model?: ModelColumns & { classes?: readonly string[] };
  /** Whether the genres must come from the folders or the tags. */
  needsLabels?: boolean;
  /** Adds each file's genre tag and path as text columns. */
  needsFiles?: boolean;
  /** Keeps only the files that these ids name, under those ids, and counts the others as skipped for `reason`. */
  only?: { ids: IdIndex; reason: string };
}

/** Tags that stand for no artist in particular, and so must not tie tracks together. */
const UNKNOWN_ARTIST = /^[<[(]?(unknown( artist)?|various( artists)?|no artist)[>\])]?$/i;

/** A row for each track, with the columns that `choose` picks from each extractor. */
export function buildFeatureTable(
  { source, extractors, tracks, skipped }: Analysis,
  choose: (extractor: Extractor) => number[] = listModelColumns,
): Features {
  const picked = extractors.flatMap((extractor, which) => choose(extractor).map((at) => ({ which, at })));
  const columns = picked.map(() => sharedArray(Float32Array, tracks.length));
  for (const [row, { values }] of tracks.entries()) {
    for (let column = 0; column < picked.length; column++)
      columns[column][row] = values[picked[column].which][picked[column].at];
  }
  const artists = tracks.map(({ track: { artist } }) =>
    UNKNOWN_ARTIST.test(artist ?? "") ? undefined : artist,
  );
  const texts = { artist: mergeSpellings(artists), title: tracks.map(({ track }) => track.title) };
  const filled = Object.entries(texts).filter(([, values]) => values.some(Boolean));
  return {
    source,
    format: "audio",
    skipped,
    ids: IdIndex.of(tracks.map(({ track }) => track.id)),
    names: picked.map(({ which, at }) => extractors[which].columns[at]),
    columns,
    text: new Map(filled.map(([name, values]) => [name, createTextColumn(values)])),
    extractors: describeExtractors(extractors),
  };
}

/** The genres that the folders or the tags give, with a notice that says which. */
export function labelTracks(
  { source, tracks }: Analysis,
  chosen: LabelOrigin | undefined,
  classes: readonly string[] | undefined,
  control: Control,
): TextColumn | undefined {
  const found = findLabels(tracks, chosen, classes);
  if (!found) return undefined;
  const column = createTextColumn(found.labels);
  const labelled = found.labels.filter(Boolean).length;
  control.onNotice?.(
    `Genres of ${source} come from ${found.origin === "folders" ? "folder names" : "genre tags"} ` +
      `(${pluralize(column.names.size, "genre")} for ${formatCount(labelled)} of ${pluralize(tracks.length, "file")}).`,
  );
  return column;
}

function keepNamedFiles(listing: Listing, ids: IdIndex): Listing {
  const fileIds = listing.entries.map(({ id }) => id);
  const positions = matchFileIds(fileIds, ids);
  const entries = listing.entries.flatMap((entry, at) =>
    positions[at] < 0 ? [] : [{ ...entry, id: ids.idAt(positions[at]) }],
  );
  if (entries.length > 0) return { ...listing, entries };
  throw new InputError(
    `No audio file in ${listing.source} is named by the other table. Its ids look like ${quote(ids.idAt(0))}, and ` +
      `the files' like ${formatList(fileIds.slice(0, 2).map(quote))}. Use each file's path or name as its id.`,
  );
}

/** Reads audio as a table for training or for a trained model. */
export async function readAudioTable(
  source: AudioSource,
  settings: ExtractionSettings & { labelsFrom?: LabelOrigin },
  { model, needsLabels, needsFiles, only }: TableRequest,
  control: Control,
): Promise<Features> {
  const extractors = model
    ? findModelExtractors(model, settings.extractor)
    : chooseExtractors(settings.extractor);
  const all = await listRecordings(source, control);
  const listing = only ? keepNamedFiles(all, only.ids) : all;
  const analysis = await analyseAudio(listing, extractors, settings, control);
  const table = buildFeatureTable(analysis, model && (({ columns }) => [...columns.keys()]));
  if (only)
    table.skipped = mergeSkipped(table.skipped, {
      [only.reason]: all.entries.length - listing.entries.length,
    });
  if (model?.features.includes(CLIP_LENGTH_COLUMN)) {
    table.names.push(CLIP_LENGTH_COLUMN);
    table.columns.push(sharedArray(Float32Array, table.ids.size).fill(NaN));
  }
  if (needsFiles) {
    for (const name of ["genre", "path"] as const)
      table.text.set(name, createTextColumn(analysis.tracks.map(({ track }) => track[name])));
  }
  if (!needsLabels) return table;
  const labels = labelTracks(analysis, settings.labelsFrom, model?.classes, control);
  if (labels) return { ...table, labels };
  throw new InputError(
    `No genres were found for ${table.source}. Put the files in a folder for each genre, give them genre tags, ` +
      "or pass a table of file and genre with `labels`.",
  );
}
