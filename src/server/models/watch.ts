// Opening a model folder, and opening it again whenever it changes.
import { hash } from "node:crypto";
import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { errorCode, errorMessage, InputError } from "../../core/errors.js";
import { type Classifier, loadModel, type LoadOptions, type Recommender } from "../../index.js";
import type { Training } from "../../recs/info.js";
import { getEngine, getInfo } from "../../recs/recommender.js";
import { ranksOnMainThread } from "./batcher.js";

export type Model = Classifier | Recommender;

export interface OpenedModel<Kind extends Model = Model> {
  folder: string;
  model: Kind;
  checksum: string;
  training: Training;
  /** What `statFolder` gave before the model was read. */
  stats: string;
}

export type ModelEvent = "updated" | "update_failed" | "reloaded" | "refused";

/** What happens in the background, for the log and the metrics. */
export interface Reporter {
  notice(message: string): void;
  count(event: ModelEvent): void;
}

const POLL_MS = 500;
const VERSION_LENGTH = 12;

/** A text that changes whenever a file in the folder does. It is empty for a folder that cannot be read. */
async function statFolder(folder: string): Promise<string> {
  try {
    const names = (await readdir(folder, { recursive: true })).sort();
    const stats = await Promise.all(names.map((name) => stat(join(folder, name))));
    return stats.map(({ size, mtimeMs, ctimeMs }, at) => [names[at], size, mtimeMs, ctimeMs].join()).join();
  } catch {
    return "";
  }
}

/** Identifies a model. A manifest has its arrays' checksums; a folder that Spark saved has no manifest. */
export async function checksumModel(folder: string): Promise<string> {
  const manifest = await readFile(join(folder, "manifest.json")).catch((error: unknown) => {
    if (errorCode(error) !== "ENOENT") throw error;
    return statFolder(folder);
  });
  return hash("sha256", manifest);
}

/** A model that a server published says what it derives from. Any other is known by its `checksum`. */
export function identifyTraining(model: Model, checksum: string, savedAt?: Date): Training {
  const info = model.kind === "recs" ? getInfo(model) : undefined;
  return (
    info?.training ?? {
      version: checksum.slice(0, VERSION_LENGTH),
      trainedAt: savedAt?.toISOString(),
      data: info?.data,
    }
  );
}

/** Answers once, so that no request pays for loading a kernel or building an index. `earlier` lends its indexes. */
export async function warmUp(model: Model, earlier?: Model): Promise<void> {
  if (model.kind === "genre") {
    await model.predict([Object.fromEntries(model.features.map((name) => [name, 0]))]);
    return;
  }
  const { catalogue, users } = getEngine(model);
  for (const ids of [users, catalogue.ids]) await ids.prepare();
  await catalogue.prepare({}, earlier?.kind === "recs" ? getEngine(earlier).catalogue : undefined);
  if (!ranksOnMainThread(model)) return;
  const [[user], [item]] = [model.users(), model.items()];
  if (user !== undefined) model.recommend({ user });
  if (item !== undefined) model.recommend({ history: [item] });
}

export async function openModel(folder: string, options?: LoadOptions): Promise<OpenedModel> {
  const stats = await statFolder(folder);
  const checksum = await checksumModel(folder).catch(() => "");
  const model = await loadModel(folder, options);
  const { mtime } = await stat(join(folder, "manifest.json")).catch(() => stat(folder));
  return { folder, model, checksum, stats, training: identifyTraining(model, checksum, mtime) };
}

export async function openModelOfKind<Kind extends Model>(
  folder: string,
  kind: Kind["kind"],
): Promise<OpenedModel<Kind>> {
  const opened = await openModel(folder);
  if (opened.model.kind === kind) return opened as OpenedModel<Kind>;
  throw new InputError(`${folder} holds a ${opened.model.kind} model in place of a ${kind} model.`);
}

/** Runs `work` again `milliseconds` after each run ends. The function returned stops it, and waits for it. */
export function repeat(milliseconds: number, work: () => Promise<void>): () => Promise<void> {
  let isStopped = false;
  let running = Promise.resolve();
  const timer = setTimeout(() => {
    running = work().finally(() => isStopped || timer.refresh());
  }, milliseconds).unref();
  return () => {
    isStopped = true;
    clearTimeout(timer);
    return running;
  };
}

/**
 * Hands over each sound model that appears in the folder. It polls, since change events do not cross network
 * and container file systems, and do not follow a folder that is replaced.
 */
export function watchModel<Kind extends Model>(
  { folder, stats: firstStats, model: { kind } }: OpenedModel<Kind>,
  reporter: Reporter,
  onChange: (opened: OpenedModel<Kind>) => void | Promise<void>,
): () => Promise<void> {
  let seen = firstStats;
  return repeat(POLL_MS, async () => {
    const stats = await statFolder(folder);
    if (stats === seen) return;
    try {
      await onChange(await openModelOfKind<Kind>(folder, kind));
    } catch (error) {
      // A folder that changed while it was read is being written, and the next poll tries again.
      if ((await statFolder(folder)) !== stats) return;
      reporter.count("refused");
      reporter.notice(`Still serving the earlier model. ${errorMessage(error)}`);
    }
    seen = stats;
  });
}

/** The latest sound model in a folder. */
export class WatchedModel<Kind extends Model> {
  model: Kind;
  training: Training;
  readonly close: () => Promise<void>;

  static async open<Kind extends Model>(
    first: OpenedModel<Kind>,
    reporter: Reporter,
  ): Promise<WatchedModel<Kind>> {
    await warmUp(first.model);
    return new WatchedModel(first, reporter);
  }

  private constructor(first: OpenedModel<Kind>, reporter: Reporter) {
    this.model = first.model;
    this.training = first.training;
    this.close = watchModel(first, reporter, async ({ model, training, folder }) => {
      await warmUp(model, this.model);
      this.model = model;
      this.training = training;
      reporter.count("reloaded");
      reporter.notice(`Serving the new model in ${folder}.`);
    });
  }
}
