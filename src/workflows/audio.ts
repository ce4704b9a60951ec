// What can be done with audio files and no training: decoding, features, tags and songs that sound alike.
import { z } from "zod";
import { analyseAudio, type FileProblem, readTracks, type Track } from "../audio/analyse.js";
import { chooseExtractors } from "../audio/columns.js";
import type { DecodedAudio } from "../audio/decode/index.js";
import { MAX_SAMPLE_RATE, MIN_SAMPLE_RATE } from "../audio/decode/stream.js";
import { createAudioError } from "../audio/errors.js";
import { buildFeatureTable, labelTracks } from "../audio/feature-table.js";
import { extractors, preferSurveyed } from "../audio/features/table.js";
import { createAudioLibrary } from "../audio/library.js";
import type { AudioLibrary } from "../audio/library-types.js";
import { type Measures, nameKey } from "../audio/measures.js";
import { audioLabelOptions, audioReadOptions, extractionOptions, strictOptions } from "../audio/options.js";
import { analyseLibrary } from "../audio/playlists/analysis.js";
import { LibraryLists } from "../audio/playlists/lists.js";
import { audioLibraryOptions } from "../audio/playlists/options.js";
import { LibraryScorer } from "../audio/playlists/scorer.js";
import { type AudioInput, type AudioSource, listRecordings } from "../audio/sources.js";
import { runWatched } from "../audio/watchdog.js";
import { decodeStretch, TASKS_MODULE } from "../audio/worker-tasks.js";
import type { Control } from "../core/control.js";
import { UsageError } from "../core/errors.js";
import { parseOptions, splitControl } from "../core/options.js";
import type { Features } from "../io/tables.js";

export const trackListOptions = audioReadOptions.pick({ fileTimeout: true });

export const decodeOptions = z.object({
  sampleRate: z
    .int()
    .min(MIN_SAMPLE_RATE)
    .max(MAX_SAMPLE_RATE)
    .optional()
    .describe("resample to this many samples a second (default: the recording's own rate)"),
  offset: z.number().min(0).default(0).describe("start this many seconds in"),
  duration: z
    .number()
    .positive()
    .optional()
    .describe("decode at most this many seconds (default: to the end)"),
  ...trackListOptions.shape,
});

export const featureExtractionOptions = extractionOptions.extend({
  ...strictOptions.shape,
  labelsFrom: audioLabelOptions.shape.labelsFrom.describe(
    "where the genres are (default: tags if most files have one, or else genre folders)",
  ),
  wholeTrack: z
    .boolean()
    .default(false)
    .describe(
      "decode all of each track for its key and loudness, which is exact but takes two or three times as long",
    ),
});

export const taggingOptions = z.object({
  k: z.int().min(1).default(5).meta({ short: "k" }).describe("how many of the 50 tags to give for each file"),
  ...audioReadOptions.shape,
  ...strictOptions.shape,
});

/** Options of {@link decodeAudio}. */
export type DecodeOptions = z.input<typeof decodeOptions> & Control;
/** Options of {@link extractFeatures}. */
export type FeatureExtractionOptions = z.input<typeof featureExtractionOptions> & Control;
/** Options of {@link tagAudio}. */
export type TaggingOptions = z.input<typeof taggingOptions> & Control;
/** Options of {@link openAudioLibrary}. */
export type AudioLibraryOptions = z.input<typeof audioLibraryOptions> & Control;

/** Features computed from audio. Training and prediction take it like any table. */
export interface AudioFeatures extends Features {
  /** The track of each row. */
  tracks: Track[];
  /** Each row's tempo, key and loudness, with the key's name, such as "G major". Absent without the standard extractor. */
  measures?: (Measures & { keyName: string })[];
  /** Each file that was left out or used only in part. */
  problems: FileProblem[];
}

/** A track with its best tags. */
export interface TaggedTrack extends Track {
  /** Best first. Each score is from 0 to 1, and they need not add up to 1. */
  tags: { tag: string; score: number }[];
}

/**
 * Decodes a recording to mono samples, on a worker thread.
 *
 * @param input - The path or the bytes of an audio file, or samples to resample.
 * @returns The mean of the channels, with the format and the length of the whole recording.
 * @throws {@link AudioError} if nothing can be decoded. Its `reason` says why.
 * @example
 * const { samples } = await decodeAudio("song.mp3", { sampleRate: 16000, offset: 30, duration: 10 });
 */
export async function decodeAudio(input: AudioInput, options: DecodeOptions = {}): Promise<DecodedAudio> {
  const [control, given] = splitControl(options);
  const { fileTimeout, ...stretch } = parseOptions(decodeOptions, given);
  const { source, entries } = await listRecordings(input, control);
  const [{ recording, name, isRequired }] = entries;
  if (entries.length > 1 || !isRequired)
    throw new UsageError(`${source} is not one recording. Name an audio file.`);
  const job = { recording, timeout: fileTimeout, ...stretch };
  const outcome = await runWatched({ module: TASKS_MODULE, run: decodeStretch }, job, control);
  if ("fault" in outcome) throw createAudioError(outcome.fault, name);
  return outcome;
}

/**
 * Lists audio files with the artist, title, album and genre in their tags. Nothing is decoded.
 *
 * @param source - A folder, a file, or an array of those.
 * @throws {@link InputError} if a path does not exist or there are no audio files.
 * @example
 * for (const { id, artist, title } of await listTracks("music")) console.log(id, artist, title);
 */
export async function listTracks(
  source: AudioSource,
  options: z.input<typeof trackListOptions> & Control = {},
): Promise<Track[]> {
  const [control, given] = splitControl(options);
  const { fileTimeout } = parseOptions(trackListOptions, given);
  return readTracks(await listRecordings(source, control), fileTimeout, control);
}

/**
 * Computes features from audio, on all cores. A recording of over 36 seconds is analysed by 12 seconds from the
 * middle of each third, and its key and loudness are measured on short blocks from all over it.
 *
 * @param source - A folder, a file, a file's bytes, samples, or an array of those.
 * @returns A row for each usable recording. Unusable files in a folder are counted in `skipped`.
 * @throws {@link AudioError} if a recording that was given directly is unusable.
 * @throws {@link InputError} if there is no usable audio, or musicnn's weights are missing.
 * @example
 * const { tracks, names, columns } = await extractFeatures("music");
 * console.log(tracks[0].id, columns[names.indexOf("tempo_bpm")][0]);
 */
export async function extractFeatures(
  source: AudioSource,
  options: FeatureExtractionOptions = {},
): Promise<AudioFeatures> {
  const [control, given] = splitControl(options);
  const settings = parseOptions(featureExtractionOptions, given);
  const listing = await listRecordings(source, control);
  const chosen = chooseExtractors(settings.extractor).map(preferSurveyed);
  const analysis = await analyseAudio(listing, chosen, settings, control);
  const tracks = analysis.tracks.map(({ track }) => track);
  const measures = analysis.tracks.flatMap(({ measures: found }) =>
    found ? [{ ...found, keyName: nameKey(found) }] : [],
  );
  const isMostlyTagged = 2 * tracks.filter(({ genre }) => genre).length > tracks.length;
  const origin = settings.labelsFrom ?? (isMostlyTagged ? "tags" : undefined);
  const labels = labelTracks(analysis, origin, undefined, tracks.length > 1 ? control : {});
  const table = buildFeatureTable(analysis, ({ columns }) => [...columns.keys()]);
  return {
    ...table,
    ...(labels && { labels }),
    ...(measures.length > 0 && { measures }),
    tracks,
    problems: analysis.problems,
  };
}

/**
 * Tags music with the pretrained musicnn network (Pons and Serra, 2019): genres, moods, decades and voices.
 *
 * @param source - A folder, a file, a file's bytes, samples, or an array of those.
 * @returns Each usable recording with its `k` best tags (5 by default). `onNotice` hears of skipped files.
 * @throws {@link AudioError} if a recording that was given directly is unusable.
 * @throws {@link InputError} if there is no usable audio, or the weights are missing.
 * @example
 * const [{ tags }] = await tagAudio("song.mp3", { k: 3 });
 */
export async function tagAudio(source: AudioSource, options: TaggingOptions = {}): Promise<TaggedTrack[]> {
  const [control, given] = splitControl(options);
  const settings = parseOptions(taggingOptions, given);
  const { musicnn } = extractors;
  const { tracks } = await analyseAudio(await listRecordings(source, control), [musicnn], settings, control);
  return tracks.map(({ track, values: [values] }) => {
    const tags = musicnn.tags.map((tag, at) => ({ tag, score: values[musicnn.columns.length + at] }));
    return { ...track, tags: tags.sort((a, b) => b.score - a.score).slice(0, settings.k) };
  });
}

/**
 * Analyses a music collection, so that it can list songs that sound alike and plan playlists.
 *
 * @param source - A folder, the address of a Subsonic server, or an array of folders, files, bytes or samples.
 * @throws {@link InputError} if there is no usable audio, or musicnn's weights are missing.
 * @example
 * const library = await openAudioLibrary("music");
 * const songs = await library.similar("music/jazz/so-what.mp3", { k: 20 });
 */
export async function openAudioLibrary(
  source: AudioSource,
  options: AudioLibraryOptions = {},
): Promise<AudioLibrary> {
  const [control, given] = splitControl(options);
  const settings = parseOptions(audioLibraryOptions, given);
  const [analysis, compared] = await analyseLibrary(source, settings, control);
  return createAudioLibrary(
    new LibraryLists(new LibraryScorer(analysis, compared)),
    settings,
    control.threads,
  );
}
