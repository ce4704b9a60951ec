// Gets each recording's values from the cache where it can, and from a worker thread where it must.
import type { Control } from "../core/control.js";
import { createFileKey, FeatureCache, type FileKey, hashName, type ValueKind } from "./cache.js";
import type { Extractor } from "./features/extractor.js";
import { extractors as allExtractors } from "./features/table.js";
import type { FilePath } from "./folder.js";
import type { AudioReadSettings } from "./options.js";
import type { AudioEntry } from "./sources.js";
import { SURVEY_VALUES, type SurveyScope } from "./survey.js";
import type { RemoteSong } from "./subsonic/index.js";
import type { Tags } from "./tags.js";
import { runWatched } from "./watchdog.js";
import {
  analyseRecording,
  type AnalysedSound,
  type Failure,
  type FileIdentity,
  identifyFile,
  TASKS_MODULE,
} from "./worker-tasks.js";

/** What to compute for each recording. Its values come in this order, with the survey's last. */
export interface ExtractionPlan {
  extractors: readonly Extractor[];
  survey?: SurveyScope;
}

export type Outcome = (AnalysedSound & { tags: Tags }) | Failure;

/** A song on a server is known by its version there, since a fingerprint would need all of its bytes. */
const createSongKey = ({ version }: RemoteSong): FileKey => ({ name: hashName(version), stamp: "" });

function describeValues({ name, version, columns, tags }: Extractor): ValueKind {
  return { name: `${name}-${version}`, length: columns.length + tags.length };
}

/** One run of a plan over some recordings. */
export class FeatureExtraction {
  private readonly cache: FeatureCache | undefined;
  private readonly kinds: ValueKind[];
  /** The checked path of each extractor's weights. */
  private readonly weights: (string | undefined)[] = [];
  /** The sounds that are being analysed, so that a second copy of one waits for the first. */
  private readonly underWay = new Map<string, Promise<unknown>>();

  constructor(
    private readonly plan: ExtractionPlan,
    private readonly settings: AudioReadSettings,
    private readonly control: Control,
  ) {
    this.cache = settings.cache ? new FeatureCache(control) : undefined;
    this.kinds = plan.extractors.map(describeValues);
    const { version, names } = SURVEY_VALUES;
    if (plan.survey) this.kinds.push({ name: `survey-${plan.survey}-${version}`, length: names.length });
  }

  /** The file's outcome, if it has not changed and the cache has all of it. */
  lookUp({ path, song }: AudioEntry): Outcome | undefined {
    if (song) {
      const key = createSongKey(song);
      const sound = this.readSound(key.name);
      return sound ? { ...sound, tags: song.fields } : (this.cache?.readFile(key) as Failure | undefined);
    }
    const key = this.cache && path !== undefined ? createFileKey(path) : undefined;
    const known = key && this.cache?.readFile(key);
    if (!known || "fault" in known) return known;
    const sound = this.readSound(known.sound);
    return sound && { description: sound.description, values: sound.values, tags: known.tags };
  }

  /** The outcome of a file that was moved, copied or tagged, if the cache has all of its sound. */
  async recognise(entry: AudioEntry): Promise<Outcome | undefined> {
    const { cache } = this;
    const { path } = entry;
    const key = cache && path !== undefined ? createFileKey(path) : undefined;
    if (!cache || !key || path === undefined || cache.readFile(key)) return undefined;
    await this.identify(cache, entry, path, key);
    return this.lookUp(entry);
  }

  /** Call this before `compute`, so that a run without weights fails before it starts. */
  async findWeights(): Promise<void> {
    for (const { findWeights } of this.plan.extractors)
      this.weights.push(await findWeights?.(this.settings.weights));
  }

  async compute(entry: AudioEntry): Promise<Outcome> {
    const { cache } = this;
    const { path, song } = entry;
    if (song) {
      const key = createSongKey(song);
      const sound = await this.analyseSound(entry, key.name, () => true);
      if (!("fault" in sound)) return { ...sound, tags: song.fields };
      cache?.writeFile(key, sound);
      return sound;
    }
    const key = cache && path !== undefined ? createFileKey(path) : undefined;
    if (!cache || !key || path === undefined) {
      const sound = await this.decode(entry, [...this.kinds.keys()], true);
      return "fault" in sound ? sound : { tags: {}, ...sound };
    }
    const identity = cache.readFile(key) ?? (await this.identify(cache, entry, path, key));
    if ("fault" in identity) return identity;
    // A file that is being written must not leave its new sound under its old fingerprint.
    const isUnchanged = (): boolean => createFileKey(path)?.stamp === key.stamp;
    const sound = await this.analyseSound(entry, identity.sound, isUnchanged);
    if (!("fault" in sound)) return { ...sound, tags: identity.tags };
    cache.writeFile(key, sound);
    return sound;
  }

  async finish(): Promise<void> {
    await this.cache?.tidy();
  }

  /** Reads a new or changed file's tags and fingerprint, and takes over what an earlier release knew of it. */
  private async identify(
    cache: FeatureCache,
    entry: AudioEntry,
    path: FilePath,
    key: FileKey,
  ): Promise<FileIdentity | Failure> {
    const job = { recording: entry.recording, timeout: this.settings.fileTimeout };
    const found = await runWatched({ module: TASKS_MODULE, run: identifyFile }, job, this.control);
    if ("fault" in found) return found;
    const { isChained, ...identity } = found;
    cache.writeFile(key, identity);
    // Every extractor's entry is taken now, while the file is as it was. Those of a chained Ogg file cover only a part.
    for (const kind of isChained ? [] : Object.values(allExtractors).map(describeValues)) {
      const earlier = cache.readEarlierEntry(path, key, kind);
      if (!earlier || cache.readValues(identity.sound, kind)) continue;
      const { values, ...description } = earlier;
      cache.writeDescription(identity.sound, description);
      cache.writeValues(identity.sound, kind, values);
    }
    return identity;
  }

  private readSound(sound: string): AnalysedSound | undefined {
    const values = this.kinds.map((kind) => this.cache?.readValues(sound, kind));
    const description = this.cache?.readDescription(sound);
    return description && values.every((row) => row !== undefined) ? { description, values } : undefined;
  }

  /** All the values of a sound, which is decoded once at most however many copies of it there are. */
  private async analyseSound(
    entry: AudioEntry,
    sound: string,
    shouldKeep: () => boolean,
  ): Promise<AnalysedSound | Failure> {
    while (this.underWay.has(sound)) await this.underWay.get(sound);
    const cached = this.readSound(sound);
    if (cached) return cached;
    const filling = this.fillIn(entry, sound, shouldKeep).finally(() => this.underWay.delete(sound));
    this.underWay.set(sound, filling);
    return filling;
  }

  /** Computes the values that the cache lacks, and keeps them if `shouldKeep` then agrees. */
  private async fillIn(
    entry: AudioEntry,
    sound: string,
    shouldKeep: () => boolean,
  ): Promise<AnalysedSound | Failure> {
    const known = this.kinds.map((kind) => this.cache?.readValues(sound, kind));
    const missing = [...known.keys()].filter((at) => !known[at]);
    const outcome = await this.decode(entry, missing);
    if ("fault" in outcome) return outcome;
    if (shouldKeep()) {
      if (!this.cache?.readDescription(sound)) this.cache?.writeDescription(sound, outcome.description);
      missing.forEach((at, place) => this.cache?.writeValues(sound, this.kinds[at], outcome.values[place]));
    }
    return { ...outcome, values: known.map((row, at) => row ?? outcome.values[missing.indexOf(at)]) };
  }

  /** Decodes a recording once, for the kinds of values at the positions `wanted`. */
  private decode(
    { recording }: AudioEntry,
    wanted: number[],
    needsTags = false,
  ): Promise<AnalysedSound | Failure> {
    const { extractors, survey } = this.plan;
    const job = {
      recording,
      timeout: this.settings.fileTimeout,
      extractors: wanted
        .filter((at) => at < extractors.length)
        .map((at) => ({ name: extractors[at].name, weights: this.weights[at] })),
      needsTags,
      survey: wanted.includes(extractors.length) ? survey : undefined,
    };
    return runWatched({ module: TASKS_MODULE, run: analyseRecording }, job, this.control);
  }
}
