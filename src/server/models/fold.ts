// Folds records of the log into a model. This file is the body of a worker thread that ends with its job.
// The models' arrays are shared with the main thread, and are never written to. The records come as messages.
import { on } from "node:events";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { errorMessage } from "../../core/errors.js";
import { createRecommender } from "../../recs/recommender.js";
import { DeletedUsers, type LogPage, type Play } from "../state/store.js";
import { recoverReturnedUsers, selectMissingPlays } from "./missing-plays.js";
import { type SharedModel, shareModel } from "./on-pool.js";
import { createWeigher, toTable } from "./plays.js";
import { applySongChanges, cancelRestoredTakedowns } from "./song-changes.js";

export interface FoldJob {
  /** The published model, if there is a sound one, and the last record that it reflects. */
  previous?: SharedModel & { seq: number };
  /** A trained model to start from instead, and the last record that it could hold. It gets the whole log. */
  source?: SharedModel & { seq: number };
  salt: string;
  threads: number;
}

export interface Folded {
  /** Absent if the records changed nothing. */
  model?: SharedModel;
  plays: number;
  /** The plays that were too short to count, or off the model's scale of ratings. */
  leftOut: number;
  notices: string[];
}

async function receiveLog(port: MessagePort): Promise<LogPage> {
  const pages: LogPage[] = [];
  for await (const [page] of on(port, "message") as AsyncIterable<[LogPage | null]>) {
    if (!page) break;
    pages.push(page);
  }
  return {
    plays: pages.flatMap(({ plays }) => plays),
    songs: pages.flatMap(({ songs }) => songs),
    deletions: pages.flatMap(({ deletions }) => deletions),
  };
}

async function fold(job: FoldJob, log: LogPage): Promise<Folded> {
  const [previous, source] = [job.previous, job.source].map(
    (shared) => shared && { model: createRecommender(shared.state, shared.info), seq: shared.seq },
  );
  const start = (source ?? previous)?.model;
  if (!start) throw new Error("An update needs a model to start from.");

  const deleted = new DeletedUsers(job.salt, log.deletions);
  const removeUsers: string[] = [];
  for (const user of deleted.size > 0 ? start.users() : [])
    if (deleted.seqOf(user) > 0) removeUsers.push(user);

  const logged = log.plays.filter((play) => !deleted.voids(play));
  let missing: Play[] = source ? selectMissingPlays(logged, { ...source, removeUsers }, previous) : logged;
  if (source && previous) {
    const returned = removeUsers.filter((user) => deleted.seqOf(user) <= previous.seq);
    missing = [...recoverReturnedUsers(logged, returned, previous), ...missing];
  }
  const weigh = createWeigher(start);
  const plays = missing.filter((play) => weigh(play) !== undefined);

  let model = start;
  if (plays.length + removeUsers.length > 0) {
    model = await model.update(plays.length > 0 ? toTable(plays) : [], { removeUsers, threads: job.threads });
  }
  const notices: string[] = [];
  const songs = source ? cancelRestoredTakedowns(log.songs) : log.songs;
  model = applySongChanges(model, songs, (message) => notices.push(message));
  const changed = model === start ? undefined : shareModel(model);
  return { model: changed, plays: plays.length, leftOut: missing.length - plays.length, notices };
}

if (parentPort) {
  const log = await receiveLog(parentPort);
  parentPort.postMessage(
    await fold(workerData as FoldJob, log).catch((error: unknown) => errorMessage(error)),
  );
}
