// Opening a model folder, and opening it again whenever it changes.
import { errorMessage, InputError } from "../../core/errors.js";
import { type Classifier, loadModel, type Recommender } from "../../index.js";
import { checksumModel, statFolder } from "../state/folder.js";

export type Model = Classifier | Recommender;

export interface OpenedModel<Kind extends Model = Model> {
  folder: string;
  model: Kind;
  checksum: string;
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

/** Answers once, so that no request pays for loading a kernel or building an index. */
async function warmUp(model: Model): Promise<void> {
  if (model.kind === "genre") {
    await model.predict([Object.fromEntries(model.features.map((name) => [name, 0]))]);
    return;
  }
  const [[user], [item]] = [model.users(), model.items()];
  if (user !== undefined) model.recommend({ user });
  if (item !== undefined) model.recommend({ history: [item] });
}

export async function openModel(folder: string): Promise<OpenedModel> {
  const stats = await statFolder(folder);
  const checksum = await checksumModel(folder).catch(() => "");
  const model = await loadModel(folder);
  await warmUp(model);
  return { folder, model, checksum, stats };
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
  onChange: (opened: OpenedModel<Kind>) => void,
): () => Promise<void> {
  let seen = firstStats;
  return repeat(POLL_MS, async () => {
    const stats = await statFolder(folder);
    if (stats === seen) return;
    try {
      onChange(await openModelOfKind<Kind>(folder, kind));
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
  readonly close: () => Promise<void>;

  constructor(first: OpenedModel<Kind>, reporter: Reporter) {
    this.model = first.model;
    this.close = watchModel(first, reporter, ({ model, folder }) => {
      this.model = model;
      reporter.count("reloaded");
      reporter.notice(`Serving the new model in ${folder}.`);
    });
  }
}
