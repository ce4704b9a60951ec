// Opens the recommender that a server answers with, and the state behind it.
import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import type { Control } from "../../core/control.js";
import { InputError, OptionError, UsageError } from "../../core/errors.js";
import type { Recommender } from "../../index.js";
import type { ServerSettings } from "../options.js";
import { CHECKPOINT_FILE, MODEL_FOLDER } from "../state/folder/layout.js";
import { FolderStore } from "../state/folder/store.js";
import { PostgresStore } from "../state/postgres/store.js";
import type { PublishedModel, StateStore } from "../state/store.js";
import type { ServedRecommender } from "./batcher.js";
import { Follower } from "./follower.js";
import { LiveRecommender } from "./live.js";
import { runUpdate, takeTurn } from "./update.js";
import { type OpenedModel, openModelOfKind, type Reporter, WatchedModel } from "./watch.js";

type Trained = OpenedModel<Recommender>;

interface Context extends Control {
  reporter: Reporter;
  /** Notes a part that must be closed. The parts are closed in reverse order. */
  keep: <Part extends { close(): Promise<void> }>(part: Part) => Part;
}

export interface OpenedRecommender {
  recommender?: ServedRecommender;
  follower?: Follower;
  writer?: LiveRecommender;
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
async function openReplica(given: Trained, state?: string): Promise<Trained> {
  if (state === undefined) return given;
  const published = join(state, MODEL_FOLDER);
  if (existsSync(published)) return openModelOfKind(published, "recs");
  throw new InputError(
    `No model has been published in ${state}. Start the writer first, or leave out \`state\`.`,
  );
}

/** The published model of a database. If it has none, `seed` becomes that. */
async function loadOrSeed(
  store: StateStore,
  seed: Trained | undefined,
  settings: ServerSettings,
  context: Context,
): Promise<PublishedModel> {
  const found = await store.loadModel();
  if (found) {
    if (seed && seed.checksum !== found.publication.source.checksum) {
      context.reporter.notice(
        `Serving the model that is published in the database, and not ${seed.folder}. To change it, run "earmark publish".`,
      );
    }
    return found;
  }
  if (!seed || settings.readOnly) {
    throw new InputError(
      `No model has been published in ${store.name}. Run "earmark publish MODEL" on it first.`,
    );
  }
  // Instances that start together all try, and the later ones find the first one's model.
  return takeTurn(
    store,
    async () => (await store.loadModel()) ?? runUpdate(store, { source: seed }, context),
    context,
  );
}

async function openFolder(
  given: Trained,
  settings: ServerSettings,
  { keep, reporter, onNotice }: Context,
): Promise<[StateStore, PublishedModel | Trained]> {
  const store = keep(await FolderStore.open(chooseStateFolder(given.folder, settings), { onNotice }));
  const published = await store.loadModel().catch(() => {
    const folder = join(store.name, MODEL_FOLDER);
    reporter.notice(`The model in ${folder} is missing or damaged, and will be rebuilt from the log.`);
  });
  return [store, published ?? given];
}

async function openDatabase(
  address: string,
  seed: Trained | undefined,
  settings: ServerSettings,
  context: Context,
): Promise<[StateStore, PublishedModel]> {
  const store = context.keep(await PostgresStore.open(address, settings));
  return [store, await loadOrSeed(store, seed, settings, context)];
}

export async function openRecommender(
  given: Trained | undefined,
  settings: ServerSettings,
  context: Context,
): Promise<OpenedRecommender> {
  const { database, state, readOnly, updateEvery } = settings;
  const { keep, reporter, threads } = context;
  if (state !== undefined && database !== undefined) {
    throw new OptionError("state", "names a folder for the state, and `database` a database. Leave one out.");
  }
  if (state !== undefined && !given) throw new OptionError("state", "needs a recommender. Leave it out.");
  if (given && readOnly && database === undefined) {
    const watched = keep(await WatchedModel.open(await openReplica(given, state), reporter));
    return { recommender: Object.assign(watched, { toQuery: <Query>(query: Query): Query => query }) };
  }

  const opening =
    database === undefined
      ? given && openFolder(given, settings, context)
      : openDatabase(database, given, settings, context);
  if (!opening) return {};
  const [store, first] = await opening;
  const follower = keep(await Follower.start(store, first, reporter));
  if (readOnly) return { recommender: follower, follower };
  const source = database === undefined ? given : undefined;
  const writer = keep(
    await LiveRecommender.start(store, follower, { source, updateEvery, threads, reporter }),
  );
  reporter.notice(`Posted plays are kept in ${store.name}.`);
  return { recommender: follower, follower, writer };
}
