// From a source of audio to each track's tags and features, with an account of every file.
import { announceKernel } from "../compute/kernels.js";
import { type Control, yieldOrAbort } from "../core/control.js";
import { InputError } from "../core/errors.js";
import { formatCount, formatList, pluralize } from "../core/text.js";
import type { Skipped } from "../io/tables.js";
import { type CacheEntry, type CacheKey, createCacheKey, FeatureCache } from "./cache.js";
import { type AudioFault, createAudioError } from "./errors.js";
import type { Extractor } from "./features/extractor.js";
import type { AudioReadSettings } from "./options.js";
import type { AudioEntry, Listing } from "./sources.js";
import type { Tags } from "./tags.js";
import { forEachFile, runWatched } from "./watchdog.js";
import {
  type AudioDescription,
  analyseRecording,
  type Failure,
  extractTags,
  TASKS_MODULE,
} from "./worker-tasks.js";

/** An audio file, with what its tags say. */
export interface Track extends Tags {
  /** Its path from the folder that it was found in, with `/`; or its name as given. */
  id: string;
  /** The absolute path. Absent for bytes and samples. */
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
}

export interface Analysis {
  source: string;
  extractors: readonly Extractor[];
  tracks: AnalysedTrack[];
  /** How many files were left out, for each reason. */
  skipped: Skipped;
  problems: FileProblem[];
}

type Outcome = (AudioDescription & { values: Float32Array[] }) | Failure;

const NAMES_SHOWN = 3;
const LOOKUPS_PER_TURN = 64;

function createTrack({ id, path }: AudioEntry, tags: Tags | undefined, duration?: number): Track {
  return { id, ...(path && { path: path.toString() }), ...tags, ...(duration !== undefined && { duration }) };
}

/** One run of some extractors over some files. */
class FeatureExtraction {
  private readonly cache: FeatureCache | undefined;
  /** What the cache holds of each file, for each extractor. */
  private readonly known = new Map<AudioEntry, { key: CacheKey; entries: (CacheEntry | undefined)[] }>();

  constructor(
    private readonly extractors: readonly Extractor[],
    private readonly weights: readonly (string | undefined)[],
    private readonly settings: AudioReadSettings,
    private readonly control: Control,
  ) {
    this.cache = settings.cache ? new FeatureCache(control) : undefined;
  }

  /** The file's outcome, if the cache has all of it. */
  lookUp(entry: AudioEntry): Outcome | undefined {
    const key = this.cache && entry.path !== undefined ? createCacheKey(entry.path) : undefined;
    if (!key) return undefined;
    const entries = this.extractors.map((extractor) => this.cache?.read(extractor, key));
    const failure = entries.find((cached) => cached && "fault" in cached) as Failure | undefined;
    const found = entries.filter((cached) => cached !== undefined && "values" in cached);
    if (failure) return failure;
    if (found.length === entries.length) return { ...found[0], values: found.map(({ values }) => values) };
    this.known.set(entry, { key, entries });
    return undefined;
  }

  /** Runs the extractors that the cache lacks. */
  async compute(entry: AudioEntry): Promise<Outcome> {
    const { key, entries = [] } = this.known.get(entry) ?? {};
    const missing = [...this.extractors.keys()].filter((at) => !entries[at]);
    const job = {
      recording: entry.recording,
      timeout: this.settings.fileTimeout,
      extractors: missing.map((at) => ({ name: this.extractors[at].name, weights: this.weights[at] })),
    };
    const outcome = await runWatched({ module: TASKS_MODULE, run: analyseRecording }, job, this.control);
    for (const [place, at] of missing.entries()) {
      entries[at] = "fault" in outcome ? outcome : { ...outcome, values: outcome.values[place] };
      if (key) this.cache?.write(this.extractors[at], key, entries[at]);
    }
    if ("fault" in outcome) return outcome;
    return { ...outcome, values: entries.flatMap((each) => (each && "values" in each ? [each.values] : [])) };
  }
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

function collectOutcomes(
  listing: Listing,
  outcomes: Map<AudioEntry, Outcome>,
): Omit<Analysis, "source" | "extractors"> {
  const tracks: AnalysedTrack[] = [];
  const problems = listing.unreadable.map((id): FileProblem => ({ id, reason: "unreadable", isUsed: false }));
  for (const entry of listing.entries) {
    const outcome = outcomes.get(entry) as Outcome;
    if ("fault" in outcome) problems.push({ id: entry.id, reason: outcome.fault, isUsed: false });
    else {
      const { tags, duration, format, values, defect } = outcome;
      tracks.push({ track: createTrack(entry, tags, duration), folders: entry.folders, format, values });
      if (defect) problems.push({ id: entry.id, reason: defect, isUsed: true });
    }
  }
  const skipped: Skipped = {};
  for (const { reason, isUsed } of problems) if (!isUsed) skipped[reason] = (skipped[reason] ?? 0) + 1;
  return { tracks, skipped, problems };
}

function announceListing(
  { source, entries, otherFiles }: Listing,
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
}

/** Runs `extractors` on each listed recording, on all cores, reusing what the cache holds. */
export async function analyseAudio(
  listing: Listing,
  extractors: readonly Extractor[],
  settings: AudioReadSettings,
  control: Control,
): Promise<Analysis> {
  const weights = [];
  for (const extractor of extractors) weights.push(await extractor.findWeights?.(settings.weights));
  const extraction = new FeatureExtraction(extractors, weights, settings, control);
  const outcomes = new Map<AudioEntry, Outcome>();
  function record(entry: AudioEntry, outcome: Outcome): void {
    const isFailure = "fault" in outcome;
    const fault = isFailure ? outcome.fault : outcome.defect;
    if (fault && (settings.strict || (isFailure && entry.isRequired)))
      throw createAudioError(fault, entry.name);
    outcomes.set(entry, outcome);
  }

  for (const [at, entry] of listing.entries.entries()) {
    if (at % LOOKUPS_PER_TURN === 0) await yieldOrAbort(control);
    const cached = extraction.lookUp(entry);
    if (cached) record(entry, cached);
  }
  announceListing(
    listing,
    outcomes.size,
    extractors.map(({ name }) => name),
    control,
  );
  const pending = listing.entries.filter((entry) => !outcomes.has(entry));
  if (pending.length > 0) announceKernel(control);
  await forEachFile(pending, "Analysing audio", control, async (entry) =>
    record(entry, await extraction.compute(entry)),
  );

  const collected = collectOutcomes(listing, outcomes);
  const messages = summariseProblems(collected.problems);
  if (collected.tracks.length === 0)
    throw new InputError(`No audio file in ${listing.source} can be used. ${messages.join("\n")}`);
  for (const message of messages) control.onNotice?.(message);
  return { source: listing.source, extractors, ...collected };
}

/** Each recording's tags, without decoding it. */
export async function readTracks({ entries }: Listing, timeout: number, control: Control): Promise<Track[]> {
  const tags = new Map<AudioEntry, Tags>();
  await forEachFile(entries, "Reading tags", control, async (entry) => {
    const outcome = await runWatched(
      { module: TASKS_MODULE, run: extractTags },
      { recording: entry.recording, timeout },
      control,
    );
    if ("tags" in outcome) tags.set(entry, outcome.tags);
  });
  return entries.map((entry) => createTrack(entry, tags.get(entry)));
}
