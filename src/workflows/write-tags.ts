// Writes what Earmark hears into the tags of music files, and undoes it.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { z } from "zod";
import { findModelExtractors } from "../audio/columns.js";
import type { AudioFault } from "../audio/errors.js";
import { isPlaceholderGenre } from "../audio/labels.js";
import { analyseMusic, TAGGERS } from "../audio/music.js";
import { audioReadOptions } from "../audio/options.js";
import { type AudioEntry, type AudioSource, listRecordings } from "../audio/sources.js";
import { type Edits, listEdits, type TagField, WRITTEN_FIELDS } from "../audio/tag-writing/edits.js";
import { type FileControl, undoFileTags, writeFileTags } from "../audio/tag-writing/files.js";
import { JournalWriter, readJournal } from "../audio/tag-writing/journal.js";
import {
  MIN_TRACKS_FOR_MOODS,
  type PlannedFile,
  planEdits,
  suggestValues,
} from "../audio/tag-writing/plan.js";
import type { TagFault } from "../audio/tag-writing/worker-tasks.js";
import { forEachFile } from "../audio/watchdog.js";
import { type Control, silenceCallbacks } from "../core/control.js";
import { InputError, OptionError, UsageError } from "../core/errors.js";
import { parseOptions, splitControl } from "../core/options.js";
import { formatList, pluralize } from "../core/text.js";
import { type Classifier, loadClassifier } from "../genre/classifier.js";
import type { GenrePrediction } from "../genre/predict.js";
import type { Skipped } from "../io/tables.js";
import { requireWritableFile } from "../store/replace-file.js";

export const tagWritingOptions = z.object({
  fields: z.array(z.enum(WRITTEN_FIELDS)).min(1).describe("the tags to write"),
  model: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "DIR" })
    .describe("the saved classifier that gives the genres"),
  minProbability: z
    .number()
    .min(0)
    .max(1)
    .default(0.6)
    .describe("write no genre that is less probable than this"),
  overwrite: z.boolean().default(false).describe("also replace tags that have a value"),
  apply: z.boolean().default(false).describe("change the files, which are otherwise only previewed"),
  journal: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "FILE" })
    .describe("the new file that records how to undo the run (default: earmark-tags-TIME.jsonl)"),
  ...audioReadOptions.shape,
});

export const tagUndoOptions = audioReadOptions.pick({ fileTimeout: true });

/** Options of {@link writeTags}. */
export type TagWritingOptions = Omit<z.input<typeof tagWritingOptions>, "model"> & {
  /** The classifier that gives the genres, or the folder that it is saved in. */
  model?: string | Classifier;
} & Control;

/** One tag of one file. Several values are joined by semicolons. */
export interface TagChange {
  id: string;
  field: TagField;
  /** Null where the file had none. */
  before: string | null;
  after: string;
}

/** A file that was left as it was. */
export interface TagProblem {
  id: string;
  reason: TagFault | AudioFault;
  /** Why a file cannot be edited safely. */
  detail?: string;
}

/** What {@link writeTags} changed, or would change. */
export interface TagWritingResult {
  /** False for a preview. */
  applied: boolean;
  /** The absolute path to give to {@link undoTags}. Absent if no file was changed. */
  journal?: string;
  changes: TagChange[];
  /** How many values were not written, under reasons such as "key doubtful" and "genre already set". */
  skipped: Skipped;
  problems: TagProblem[];
}

/** What {@link undoTags} did. Files are named by their absolute paths. */
export interface TagUndoResult {
  /** Files that are again as they were, byte for byte. */
  restored: string[];
  /** Files that another program has edited since. Its edits are kept, and the written tags are put back. */
  tagsRestored: string[];
  /** Files that had nothing to undo. */
  unchanged: string[];
  problems: TagProblem[];
}

/** The model for the genres, if they are to be written. */
async function openModel(
  model: string | Classifier | undefined,
  fields: readonly TagField[],
): Promise<Classifier | undefined> {
  if (fields.includes("genre") === (model !== undefined))
    return typeof model === "string" ? loadClassifier(model) : model;
  throw new OptionError(
    "model",
    model === undefined
      ? "is needed to write genres. Name a classifier that was trained on audio, or leave genre out of `fields`."
      : "applies only to genres. Add genre to `fields`, or leave the model out.",
  );
}

function chooseGenres(
  { genre, genres = [genre], probabilities }: GenrePrediction,
  model: Classifier,
  least: number,
): string[] {
  // A model of one genre has a class for all the rest, which is no genre.
  const rest = `not ${model.classes[1]}`;
  return genres.filter((name) => probabilities[name] >= least && name !== rest && !isPlaceholderGenre(name));
}

/** Checks, before the long analysis, that the journal can be written. */
async function planJournal(given: string | undefined): Promise<JournalWriter> {
  const path = resolve(given ?? `earmark-tags-${new Date().toISOString().replace(/[-:.]/g, "")}.jsonl`);
  if (existsSync(path))
    throw new InputError(`${path} exists, and a journal never replaces a file. Choose another \`journal\`.`);
  await requireWritableFile(path);
  return new JournalWriter(path);
}

/** Writes the files one at a time, and gives those that were left alone. */
async function applyEdits(
  files: readonly PlannedFile[],
  journal: JournalWriter,
  control: FileControl,
): Promise<TagProblem[]> {
  const problems: TagProblem[] = [];
  let written = 0;
  async function write({ id, path, ...change }: PlannedFile): Promise<void> {
    const refusal = await writeFileTags(path, change, journal, control);
    if (refusal) problems.push({ id, ...refusal });
    else if (written++ === 0) control.onNotice?.(`The journal that undoes this run is ${journal.path}.`);
  }
  try {
    await forEachFile(files, "Writing tags", control, write, 1);
    return problems;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const done =
      written > 0
        ? `Tags were written to ${pluralize(written, "file")}, and ${journal.path} undoes that.`
        : "No file was changed.";
    throw new InputError(`${error.message} ${done}`, { cause: error });
  } finally {
    await journal.close();
  }
}

function listChanges({ id, before, after }: PlannedFile): TagChange[] {
  return listEdits(after).map(([field, values]) => ({
    id,
    field,
    before: before[field]?.join("; ") || null,
    after: values.join("; "),
  }));
}

/**
 * Writes genre, mood, BPM and key into MP3, FLAC, Ogg, Opus and M4A files. It only previews unless `apply` is set,
 * fills only empty fields unless `overwrite` is set, and skips doubtful values.
 *
 * @param source - A folder, a file, or an array of those.
 * @throws {@link InputError} if there is no usable audio, or the disk is full. Each file is then either as it was, or
 * whole with its new tags and in the journal.
 * @example
 * const { changes } = await writeTags("music", { fields: ["bpm", "key"] });
 * for (const { id, field, after } of changes) console.log(id, field, after);
 */
export async function writeTags(source: AudioSource, options: TagWritingOptions): Promise<TagWritingResult> {
  const [control, { model: givenModel, ...given }] = splitControl(options ?? {});
  if (given.fields === undefined)
    throw new OptionError("fields", `is needed. Name the tags to write, from ${formatList(WRITTEN_FIELDS)}.`);
  const isPath = typeof givenModel !== "object" || givenModel?.kind !== "genre";
  const settings = parseOptions(tagWritingOptions, { ...given, model: isPath ? givenModel : undefined });
  const { fields, weights, cache, fileTimeout } = settings;
  const model = await openModel(givenModel, fields);
  const extractors = [
    ...(model ? findModelExtractors(model) : []),
    ...(fields.includes("mood") ? TAGGERS : []),
  ];
  const journal = settings.apply ? await planJournal(settings.journal) : undefined;
  const listing = await listRecordings(source, control);
  if (listing.entries.some(({ path }) => path === undefined))
    throw new UsageError(
      `Tags can be written only to files, which ${listing.source} is not. Name a folder of music.`,
    );

  const analysis = await analyseMusic(listing, extractors, settings, control);
  if (fields.includes("mood") && analysis.tracks.length < MIN_TRACKS_FOR_MOODS)
    control.onNotice?.(
      `Moods are ranked within a library, so none is written for under ${MIN_TRACKS_FOR_MOODS} tracks.`,
    );
  // The analysis has left the model's features in the cache.
  const predictions = await model?.predict(source, {
    weights,
    cache,
    fileTimeout,
    ...silenceCallbacks(control),
  });
  const genres = new Map(
    predictions?.map((each) => [each.id, model && chooseGenres(each, model, settings.minProbability)]),
  );
  const problems: TagProblem[] = analysis.problems.map(({ id, reason }) => ({ id, reason }));
  const entries = new Map(listing.entries.map((entry) => [entry.id, entry]));
  // A damaged file is better left as it is for whoever repairs it.
  for (const { id } of problems) entries.delete(id);
  const suggestions = new Map<AudioEntry, Edits>();
  suggestValues(analysis, fields).forEach((values, row) => {
    const entry = entries.get(analysis.tracks[row].track.id);
    if (entry) suggestions.set(entry, { ...values, ...(model && { genre: genres.get(entry.id) ?? [] }) });
  });

  const fileControl = { ...control, fileTimeout };
  const { files, skipped, refused } = await planEdits(suggestions, settings.overwrite, fileControl);
  const failed = journal ? await applyEdits(files, journal, fileControl) : [];
  const failedIds = new Set(failed.map(({ id }) => id));
  return {
    applied: settings.apply,
    ...(journal && journal.entries > 0 && { journal: journal.path }),
    changes: files.filter(({ id }) => !failedIds.has(id)).flatMap(listChanges),
    skipped,
    problems: [...problems, ...refused, ...failed],
  };
}

/**
 * Undoes a run of {@link writeTags}, even one that was killed. It is safe to call twice.
 *
 * @param journal - The path that the run reported.
 * @throws {@link InputError} if that is not a journal, or the disk is full.
 * @example
 * const { journal } = await writeTags("music", { fields: ["bpm"], apply: true });
 * if (journal) await undoTags(journal);
 */
export async function undoTags(
  journal: string,
  options: z.input<typeof tagUndoOptions> & Control = {},
): Promise<TagUndoResult> {
  const [control, given] = splitControl(options);
  const fileControl = { ...control, ...parseOptions(tagUndoOptions, given) };
  const { entries, damagedLines } = await readJournal(journal);
  const problems = damagedLines.map((line): TagProblem => ({
    id: `${journal}, line ${line}`,
    reason: "damaged",
  }));
  const result: TagUndoResult = { restored: [], tagsRestored: [], unchanged: [], problems };
  await forEachFile(
    entries,
    "Restoring tags",
    control,
    async (entry) => {
      const outcome = await undoFileTags(entry, fileControl);
      if (typeof outcome === "string") result[outcome].push(entry.path);
      else problems.push({ id: entry.path, ...outcome });
    },
    1,
  );
  return result;
}
