// From a source of audio to each track's tags and features, with an account of every file.
import { announceKernel } from "../compute/kernels.js";
import { type Control, yieldOrAbort } from "../core/control.js";
import { InputError } from "../core/errors.js";
import { formatCount, formatList, pluralize } from "../core/text.js";
import type { Skipped } from "../io/tables.js";
import { type AudioFault, createAudioError } from "./errors.js";
import { type ExtractionPlan, FeatureExtraction, type Outcome } from "./extraction.js";
import type { Extractor } from "./features/extractor.js";
import { extractors as known, surveyedStandard } from "./features/table.js";
import { type Measures, readMeasures } from "./measures.js";
import type { AudioReadSettings } from "./options.js";
import type { AudioEntry, Listing } from "./sources.js";
import { MAX_REQUESTS } from "./subsonic/address.js";
import type { ServerFields } from "./subsonic/songs.js";
import type { Tags } from "./tags.js";
import { forEachFile, runWatched } from "./watchdog.js";
import { extractTags, TASKS_MODULE } from "./worker-tasks.js";

/** An audio file, with what its tags say; or a song on a Subsonic server. */
export interface Track extends Tags, ServerFields {
  /** Its path from the folder that it was found in, with `/`; its name as given; or the server's id. */
  id: string;
  /** The absolute path. Absent for bytes, samples and songs on a server. */
  path?: string;
  /** In seconds. Absent where the file was not decoded. */
  duration?: number;
}

/** A file that is unusable, or usable only in part. */
export interface FileProblem {
  id: string;
  reason: AudioFault;
  /** True for a truncated or damaged file of which enough could be decoded. */
  isUsed: boolean;
}

export interface AnalysedTrack {
  track: Track;
  /** The folders between the one that was named and the file. */
  folders: string[];
  format: string;
  /** For each extractor, its columns and then its tags. */
  values: Float32Array[];
  /** Present if the extractors include version 2 of the standard one. */
  measures?: Measures;
}

export interface Analysis {
  source: string;
  extractors: readonly Extractor[];
  tracks: AnalysedTrack[];
  /** How many files were left out, for each reason. */
  skipped: Skipped;
  problems: FileProblem[];
}

const NAMES_SHOWN = 3;
const LOOKUPS_PER_TURN = 256;
const MAX_UNKNOWN_FILES = 100;

function createTrack({ id, path }: AudioEntry, tags: Tags | undefined, duration?: number): Track {
  const track: Track = Object.assign(path ? { id, path: path.toString() } : { id }, tags);
  if (duration !== undefined) track.duration = duration;
  return track;
}

/** A line for each reason, with its count and a few of its files. */
function describeProblems(problems: readonly FileProblem[]): string {
  const reasons = [...new Set(problems.map(({ reason }) => reason))];
  const lines = reasons.map((reason) => {
    const ids = problems.filter((problem) => problem.reason === reason).map(({ id }) => JSON.stringify(id));
    return `\n  ${reason}: ${formatCount(ids.length)} (${formatList(ids, "and", NAMES_SHOWN)})`;
  });
  return lines.join("");
}

function summariseProblems(problems: readonly FileProblem[]): string[] {
  const unusable = problems.filter(({ isUsed }) => !isUsed);
  const partial = problems.filter(({ isUsed }) => isUsed);
  const forFfmpeg = unusable.filter(({ reason }) => reason === "needs ffmpeg").length;
  const others = unusable.filter(({ reason }) => reason !== "needs ffmpeg");
  return [
    others.length > 0 && `Skipped ${pluralize(others.length, "file")}:${describeProblems(others)}`,
    forFfmpeg > 0 &&
      `Skipped ${pluralize(forFfmpeg, "file that needs", "files that need")} ffmpeg, which was not found. ` +
        "Install it, or set EARMARK_FFMPEG to its path.",
    partial.length > 0 &&
      `Used what could be decoded of ${pluralize(partial.length, "file")}:${describeProblems(partial)}`,
  ].filter((message) => message !== false);
}

/** Moves the survey's values, which come last, into the standard extractor's row at `place`. */
function applySurvey({ track, folders, format, values: all }: AnalysedTrack, place: number): AnalysedTrack {
  const values = all.slice(0, -1);
  const measures = readMeasures(values[place], all[values.length]);
  // Copies of a sound share this row, and their surveys agree. The cache's files are not touched.
  values[place].set([measures.tempo, measures.key, measures.mode, measures.loudness]);
  return { track, folders, format, values, measures };
}

function collectOutcomes(
  listing: Listing,
  surveyed: number,
  outcomes: Map<AudioEntry, Outcome>,
): Omit<Analysis, "source" | "extractors"> {
  const tracks: AnalysedTrack[] = [];
  const problems = listing.unreadable.map((id): FileProblem => ({ id, reason: "unreadable", isUsed: false }));
  for (const entry of listing.entries) {
    const outcome = outcomes.get(entry) as Outcome;
    if ("fault" in outcome) problems.push({ id: entry.id, reason: outcome.fault, isUsed: false });
    else {
      const { tags, values, description } = outcome;
      const { duration, format, defect } = description;
      const track = { track: createTrack(entry, tags, duration), folders: entry.folders, format, values };
      tracks.push(surveyed < 0 ? track : applySurvey(track, surveyed));
      if (defect) problems.push({ id: entry.id, reason: defect, isUsed: true });
    }
  }
  const skipped: Skipped = {};
  for (const { reason, isUsed } of problems) if (!isUsed) skipped[reason] = (skipped[reason] ?? 0) + 1;
  return { tracks, skipped, problems };
}

function announceListing(
  { source, entries, otherFiles, hidden }: Listing,
  cached: number,
  names: string[],
  control: Control,
): void {
  if (entries.length === 1 && entries[0].isRequired) return;
  const details = [
    pluralize(entries.length, "file"),
    cached > 0 && `${formatCount(cached)} of them cached`,
    `${formatList(names)} features`,
    otherFiles > 0 && `${pluralize(otherFiles, "other file")} ignored`,
  ];
  control.onNotice?.(`Reading ${source} as audio (${details.filter(Boolean).join(", ")}).`);
  if (hidden.length === 0) return;
  const listed = formatList(
    hidden.map((id) => JSON.stringify(id)),
    "and",
    NAMES_SHOWN,
  );
  control.onNotice?.(
    `Passed over ${pluralize(hidden.length, "hidden file or folder", "hidden files or folders")} (${listed}). ` +
      "To read one, name it directly.",
  );
}

/** Records the outcome of each file that needs no decoding. */
async function recordCached(
  entries: readonly AudioEntry[],
  extraction: FeatureExtraction,
  record: (entry: AudioEntry, outcome: Outcome) => void,
  control: Control,
): Promise<void> {
  const changed: AudioEntry[] = [];
  for (const [at, entry] of entries.entries()) {
    if (at % LOOKUPS_PER_TURN === 0) await yieldOrAbort(control);
    const cached = extraction.lookUp(entry);
    if (cached) record(entry, cached);
    else changed.push(entry);
  }
  // Recognising a sound means reading its file. Where most are new, that is left until each is analysed, so that a
  // large library is not read from its disk twice.
  let unknownOverKnown = 0;
  const progress = changed.length > MAX_UNKNOWN_FILES ? control.onProgress : undefined;
  const onProgress: Control["onProgress"] = (step) =>
    unknownOverKnown < MAX_UNKNOWN_FILES && progress?.(step);
  await forEachFile(changed, "Looking for moved files", { ...control, onProgress }, async (entry) => {
    if (unknownOverKnown >= MAX_UNKNOWN_FILES) return;
    const cached = await extraction.recognise(entry);
    if (cached) record(entry, cached);
    unknownOverKnown += cached ? -1 : 1;
  });
}

/** Runs `extractors` on each listed recording, on all cores, reusing what the cache holds. */
export async function analyseAudio(
  listing: Listing,
  extractors: readonly Extractor[],
  settings: AudioReadSettings & { wholeTrack?: boolean },
  control: Control,
): Promise<Analysis> {
  const surveyed = extractors.indexOf(surveyedStandard);
  const scope = settings.wholeTrack ? "whole" : "blocks";
  const plan: ExtractionPlan =
    surveyed < 0 ? { extractors } : { extractors: extractors.with(surveyed, known.standard), survey: scope };
  const extraction = new FeatureExtraction(plan, settings, control);
  const outcomes = new Map<AudioEntry, Outcome>();
  function record(entry: AudioEntry, outcome: Outcome): void {
    const isFailure = "fault" in outcome;
    const fault = isFailure ? outcome.fault : outcome.description.defect;
    if (fault && (settings.strict || (isFailure && entry.isRequired)))
      throw createAudioError(fault, entry.name);
    outcomes.set(entry, outcome);
  }

  if (settings.cache) await recordCached(listing.entries, extraction, record, control);
  const pending = listing.entries.filter((entry) => !outcomes.has(entry));
  if (pending.length > 0) await extraction.findWeights();
  announceListing(
    listing,
    outcomes.size,
    extractors.map(({ name }) => name),
    control,
  );
  if (pending.length > 0) announceKernel(control);
  const compute = async (entry: AudioEntry): Promise<void> => record(entry, await extraction.compute(entry));
  const atOnce = pending.some(({ song }) => song) ? MAX_REQUESTS : undefined;
  await forEachFile(pending, "Analysing audio", control, compute, atOnce);
  await extraction.finish();

  const collected = collectOutcomes(listing, surveyed, outcomes);
  const messages = summariseProblems(collected.problems);
  if (collected.tracks.length === 0)
    throw new InputError(`No audio file in ${listing.source} can be used. ${messages.join("\n")}`);
  for (const message of messages) control.onNotice?.(message);
  return { source: listing.source, extractors, ...collected };
}

/** Each recording's tags, without decoding it. */
export async function readTracks({ entries }: Listing, timeout: number, control: Control): Promise<Track[]> {
  const tags = new Map<AudioEntry, Tags>();
  await forEachFile(
    entries.filter(({ song }) => !song),
    "Reading tags",
    control,
    async (entry) => {
      const outcome = await runWatched(
        { module: TASKS_MODULE, run: extractTags },
        { recording: entry.recording, timeout },
        control,
      );
      if ("tags" in outcome) tags.set(entry, outcome.tags);
    },
  );
  return entries.map((entry) => createTrack(entry, entry.song?.fields ?? tags.get(entry)));
}
