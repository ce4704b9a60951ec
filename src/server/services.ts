// Opens all that the routes answer from: models, state and music.
import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import type { Control } from "../core/control.js";
import { InputError, OptionError, UsageError } from "../core/errors.js";
import { type Classifier, listTracks, openAudioLibrary, type Recommender, tagAudio } from "../index.js";
import { Metrics } from "./metrics.js";
import type { ServedRecommender } from "./models/batcher.js";
import { LiveRecommender } from "./models/live.js";
import {
  type Model,
  type OpenedModel,
  openModel,
  openModelOfKind,
  type Reporter,
  WatchedModel,
} from "./models/watch.js";
import type { ServerSettings } from "./options.js";
import { FolderSongs } from "./songs/from-folder.js";
import { ModelSongs } from "./songs/from-model.js";
import { MusicFolder } from "./songs/music-folder.js";
import type { SongSource } from "./songs/source.js";
import { CHECKPOINT_FILE, MODEL_FOLDER } from "./state/folder.js";

export interface Services {
  recommender?: ServedRecommender;
  /** The same recommender, unless the server is read-only. */
  writer?: LiveRecommender;
  classifier?: WatchedModel<Classifier>;
  music?: MusicFolder;
  songs?: SongSource;
  hasTagger: boolean;
  classifiesAudio(): Promise<boolean>;
  metrics: Metrics;
  close(): Promise<void>;
}

/** A few seconds of a tone, to warm the audio models and to learn which of them work. */
function createTone(): { samples: Float32Array; sampleRate: number } {
  const sampleRate = 22_050;
  return {
    samples: Float32Array.from({ length: 4 * sampleRate }, (_, at) => Math.sin(at / 8) / 2),
    sampleRate,
  };
}

const succeeds = (attempt: Promise<unknown>): Promise<boolean> =>
  attempt.then(
    () => true,
    (error: unknown) => {
      if (error instanceof InputError || error instanceof UsageError) return false;
      throw error;
    },
  );

function pickModel<Kind extends Model>(
  models: OpenedModel[],
  kind: Kind["kind"],
): OpenedModel<Kind> | undefined {
  const [first, second] = models.filter(({ model }) => model.kind === kind);
  if (!second) return first as OpenedModel<Kind> | undefined;
  throw new UsageError(
    `${first.folder} and ${second.folder} both hold ${kind} models, and a server has one of each kind. ` +
      "Start another server for the second.",
  );
}

/** Follows the links in a path whose last parts may not exist yet. */
const resolveLinks = (path: string): string =>
  existsSync(path) || dirname(path) === path
    ? realpathSync(path)
    : join(resolveLinks(dirname(path)), basename(path));

function isInside(inner: string, outer: string): boolean {
  const path = relative(resolveLinks(resolve(outer)), resolveLinks(resolve(inner)));
  return path.split(sep)[0] !== ".." && !isAbsolute(path);
}

function chooseStateFolder(
  model: string,
  { state = `${resolve(model)}.state`, models }: ServerSettings,
): string {
  const isPublished =
    basename(resolve(model)) === MODEL_FOLDER && existsSync(join(model, "..", CHECKPOINT_FILE));
  if (isPublished) {
    throw new UsageError(`${model} is a model that a server publishes. To follow it, pass \`readOnly\`.`);
  }
  const overlapping = models.find((folder) => isInside(state, folder) || isInside(folder, state));
  if (overlapping === undefined) return state;
  throw new OptionError("state", `must be apart from ${overlapping}, which the server never alters.`);
}

/** A replica that is given a state folder follows the model that the writer publishes there. */
async function openReplica(
  given: OpenedModel<Recommender>,
  state?: string,
): Promise<OpenedModel<Recommender>> {
  if (state === undefined) return given;
  const published = join(state, MODEL_FOLDER);
  if (existsSync(published)) return openModelOfKind(published, "recs");
  throw new InputError(
    `No model has been published in ${state}. Start the writer first, or leave out \`state\`.`,
  );
}

async function openMusic(
  { audio, weights }: ServerSettings,
  { recommender, hasTagger }: Pick<Services, "recommender" | "hasTagger">,
  control: Control,
): Promise<Pick<Services, "music" | "songs">> {
  if (audio === undefined) return { songs: recommender && new ModelSongs(recommender, undefined) };
  if (recommender) {
    const music = await MusicFolder.open(audio, await listTracks(audio, control), control);
    return { music, songs: new ModelSongs(recommender, music) };
  }
  const extractor = hasTagger ? "musicnn" : "standard";
  const library = await openAudioLibrary(audio, { extractor, weights, ...control });
  const music = await MusicFolder.open(audio, library.tracks, control);
  return { music, songs: new FolderSongs(library, music) };
}

async function warmTagger({ weights }: ServerSettings, { signal }: Control): Promise<boolean> {
  const attempt = tagAudio(createTone(), { weights, signal });
  // Weights that were named must work. Otherwise tags are simply not offered.
  if (weights ?? process.env.EARMARK_MUSICNN) await attempt;
  return succeeds(attempt);
}

export async function openServices(settings: ServerSettings, control: Control): Promise<Services> {
  if (settings.models.length === 0 && settings.audio === undefined) {
    throw new UsageError("There is nothing to serve. Name a model folder, or a folder of music as `audio`.");
  }
  const metrics = new Metrics();
  const reporter: Reporter = {
    notice: (message) => control.onNotice?.(message),
    count: (event) => metrics.countModelEvent(event),
  };
  const models: OpenedModel[] = [];
  for (const folder of settings.models) models.push(await openModel(folder));
  const [recs, genre] = [pickModel<Recommender>(models, "recs"), pickModel<Classifier>(models, "genre")];
  if (!recs && settings.state !== undefined)
    throw new OptionError("state", "needs a recommender. Leave it out.");

  const opened: { close(): Promise<void> }[] = [];
  const keep = <Part extends (typeof opened)[number]>(part: Part): Part => (opened.push(part), part);
  const close = async (): Promise<void> => void (await Promise.all(opened.map((part) => part.close())));
  try {
    let recommender: ServedRecommender | undefined;
    let writer: LiveRecommender | undefined;
    if (recs && settings.readOnly) {
      const watched = keep(new WatchedModel(await openReplica(recs, settings.state), reporter));
      recommender = Object.assign(watched, { toQuery: <Query>(query: Query): Query => query });
    } else if (recs) {
      const state = chooseStateFolder(recs.folder, settings);
      const options = { state, updateEvery: settings.updateEvery, threads: control.threads, reporter };
      const live = (recommender = writer = keep(await LiveRecommender.open(recs, options)));
      metrics.addGauge("earmark_pending_plays", "Plays not yet in the model.", () => live.pending.playCount);
      metrics.addGauge("earmark_updating", "1 while the model is being updated.", () =>
        Number(live.isUpdating),
      );
      reporter.notice(`Posted plays are kept in ${state}.`);
    }

    const classifier = genre && keep(new WatchedModel(genre, reporter));
    const classifiesAudio = createAudioProbe(classifier, settings);
    await classifiesAudio();
    const hasTagger = await warmTagger(settings, control);
    const music = await openMusic(settings, { recommender, hasTagger }, control);
    return { recommender, writer, classifier, ...music, hasTagger, classifiesAudio, metrics, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** Finds out, once for each classifier, whether it takes audio files. One trained on a table may not. */
function createAudioProbe(
  classifier: Services["classifier"],
  { weights }: ServerSettings,
): () => Promise<boolean> {
  const known = new WeakMap<Classifier, Promise<boolean>>();
  return async () => {
    if (!classifier) return false;
    const { model } = classifier;
    const answer = known.get(model) ?? succeeds(model.predict(createTone(), { weights }));
    known.set(model, answer);
    return answer;
  };
}
