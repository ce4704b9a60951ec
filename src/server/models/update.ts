// One update: takes the log up to its present end into a model, and publishes the result.
import { once } from "node:events";
import { setImmediate, setTimeout } from "node:timers/promises";
import { startWorker } from "../../compute/pool.js";
import { type Control, threadCount } from "../../core/control.js";
import { EarmarkError } from "../../core/errors.js";
import type { Recommender } from "../../index.js";
import { createRecommender } from "../../recs/recommender.js";
import {
  isSamePublication,
  type LogPage,
  type PublishedModel,
  type StateStore,
  SUPERSEDED,
} from "../state/store.js";
import type { Folded, FoldJob } from "./fold.js";
import { shareModel } from "./on-pool.js";
import { identifyTraining, type OpenedModel } from "./watch.js";

export interface UpdateStart {
  /** The published model, unless there is none or it is damaged. */
  previous?: PublishedModel;
  /** A trained model to put in its place. */
  source?: OpenedModel<Recommender>;
}

export type Updated = PublishedModel & Pick<Folded, "plays" | "leftOut">;

/** How often to ask whether another instance's update has ended. */
export const LOCK_POLL_MS = 100;

/** Runs the job on a thread of its own, whose memory goes back to the system when it ends. */
async function foldOnThread(job: FoldJob, log: AsyncIterable<LogPage>, { signal }: Control): Promise<Folded> {
  const worker = startWorker(new URL("./fold.js", import.meta.url), job);
  // A thread that ends without an answer would otherwise be awaited for ever.
  worker.on("exit", () => worker.emit("message", "its thread ended early"));
  const answer = once(worker, "message", { signal }) as Promise<[Folded | string]>;
  answer.catch(() => undefined);
  try {
    for await (const page of log) {
      worker.postMessage(page);
      await setImmediate(undefined, { signal });
    }
    worker.postMessage(null);
    const [result] = await answer;
    if (typeof result === "string") throw new EarmarkError(result);
    return result;
  } finally {
    await worker.terminate();
  }
}

/** Call it inside `store.whileUpdating`. */
export async function runUpdate(
  store: StateStore,
  { previous, source }: UpdateStart,
  control: Control,
): Promise<Updated> {
  const start = source ?? previous;
  if (!start) throw new Error("An update needs a model to start from.");
  const { seq, publication } = await store.status();
  if (previous && !isSamePublication(previous.publication, publication)) throw new EarmarkError(SUPERSEDED);
  await store.erase(control);

  const checksum = source?.checksum ?? publication?.source.checksum ?? "";
  const origin = checksum === publication?.source.checksum ? publication.source : { checksum, seq };
  const after = source ? 0 : (publication?.seq ?? 0);
  const job: FoldJob = {
    previous: previous && { ...shareModel(previous.model), seq: previous.publication.seq },
    source: source && { ...shareModel(source.model), seq: origin.seq },
    salt: store.salt,
    threads: threadCount(control),
  };
  const {
    model: changed,
    plays,
    leftOut,
    notices,
  } = seq > after
    ? await foldOnThread(job, store.read(after, seq), control)
    : { model: undefined, plays: 0, leftOut: 0, notices: [] };
  for (const message of notices) control.onNotice?.(message);

  const { state, info } = changed ?? shareModel(start.model);
  const training = source?.training ?? identifyTraining(start.model, checksum);
  const model = source || changed ? createRecommender(state, { ...info, training }) : undefined;
  const next = await store.publish({ model, seq, source: origin }, publication);
  return { model: model ?? start.model, publication: next, plays, leftOut };
}

/** Runs `update` as soon as no other instance is running one. */
export async function takeTurn<Result>(
  store: StateStore,
  update: () => Promise<Result>,
  { signal }: Control,
): Promise<Result> {
  const results: Result[] = [];
  while (!(await store.whileUpdating(async () => void results.push(await update())))) {
    await setTimeout(LOCK_POLL_MS, undefined, { signal });
  }
  return results[0];
}
