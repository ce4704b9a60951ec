// Opens all that the routes answer from: models, state and music.
import type { Control } from "../core/control.js";
import { InputError, UsageError } from "../core/errors.js";
import { type Classifier, type Recommender, tagAudio } from "../index.js";
import { HttpError } from "./errors.js";
import { Metrics } from "./metrics.js";
import type { ServedRecommender } from "./models/batcher.js";
import type { LiveRecommender } from "./models/live.js";
import { openRecommender } from "./models/open.js";
import { type Model, type OpenedModel, openModel, type Reporter, WatchedModel } from "./models/watch.js";
import type { ServerSettings } from "./options.js";
import type { MusicFolder } from "./songs/music-folder.js";
import { openSongs } from "./songs/open.js";
import type { SongSource } from "./songs/source.js";

export interface Services {
  recommender?: ServedRecommender;
  /** Takes changes to that recommender, unless the server is read-only. */
  writer?: LiveRecommender;
  classifier?: WatchedModel<Classifier>;
  music?: MusicFolder;
  songs?: SongSource;
  hasTagger: boolean;
  classifiesAudio(): Promise<boolean>;
  metrics: Metrics;
  close(): Promise<void>;
}

export function requireWriter({ writer, recommender }: Services): LiveRecommender {
  if (writer) return writer;
  if (recommender) throw new HttpError("read_only", "This server is read-only. Send this to the writer.");
  throw new HttpError("no_model", "This server was started with no recommender.");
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

async function warmTagger({ weights }: ServerSettings, { signal }: Control): Promise<boolean> {
  const attempt = tagAudio(createTone(), { weights, signal });
  // Weights that were named must work. Otherwise tags are simply not offered.
  if (weights ?? process.env.EARMARK_MUSICNN) await attempt;
  return succeeds(attempt);
}

export async function openServices(settings: ServerSettings, control: Control): Promise<Services> {
  if (settings.models.length === 0 && (settings.audio ?? settings.database) === undefined) {
    throw new UsageError(
      "There is nothing to serve. Name a model folder, a `database`, or a folder of music as `audio`.",
    );
  }
  const metrics = new Metrics();
  const reporter: Reporter = {
    notice: (message) => control.onNotice?.(message),
    count: (event) => metrics.countModelEvent(event),
  };
  const models: OpenedModel[] = [];
  for (const folder of settings.models) models.push(await openModel(folder));
  const [recs, genre] = [pickModel<Recommender>(models, "recs"), pickModel<Classifier>(models, "genre")];

  const opened: { close(): Promise<void> }[] = [];
  const keep = <Part extends (typeof opened)[number]>(part: Part): Part => (opened.push(part), part);
  async function close(): Promise<void> {
    for (const part of opened.splice(0).reverse()) await part.close();
  }
  try {
    const { recommender, follower, writer } = await openRecommender(recs, settings, {
      ...control,
      reporter,
      keep,
    });
    if (follower) {
      metrics.addGauge(
        "earmark_pending_plays",
        "Plays not yet in the model.",
        () => follower.pending.playCount,
      );
      metrics.addGauge("earmark_state_up", "1 while the state can be read.", () =>
        Number(follower.isInTouch),
      );
      metrics.addGauge("earmark_updating", "1 while the model is being updated.", () =>
        Number(writer?.isUpdating ?? 0),
      );
    }

    const classifier = genre && keep(await WatchedModel.open(genre, reporter));
    const classifiesAudio = createAudioProbe(classifier, settings);
    await classifiesAudio();
    const hasTagger = await warmTagger(settings, control);
    const music = await openSongs(settings, recommender, control);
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
