// Folding logged plays into a model. This file is the body of a worker thread that ends with its job.
import { parentPort, workerData } from "node:worker_threads";
import { errorMessage } from "../../core/errors.js";
import { loadRecommender, type Recommender } from "../../index.js";
import { isDiskFull } from "../errors.js";
import { deletedAt, type Deletions } from "../state/folder.js";
import { type LoggedPlay, readLog } from "../state/log-file.js";
import { selectMissingPlays } from "./missing-plays.js";

export interface UpdateJob {
  log: { path: string; start: number; end: number };
  /** The published model, if there is a sound one, and the last sequence number that it reflects. */
  published?: { folder: string; seq: number };
  /** A trained model to start from instead, and the last sequence number of a play that it could hold. */
  source?: { folder: string; seq: number };
  /** The deletions that the starting model does not reflect. */
  deletions: Deletions;
  out: string;
  threads: number;
}

export type UpdateResult = { plays: number } | { error: string; isDiskFull: boolean };

/** Named, so that nothing is guessed from a handful of rows. */
const COLUMNS = { userColumn: "user", itemColumn: "item", valueColumn: "value", timeColumn: "time" };

async function readPlaysAfter({ log, deletions }: UpdateJob, seq: number): Promise<LoggedPlay[]> {
  const kept: LoggedPlay[] = [];
  for await (const { plays } of readLog(log.path, log.start, log.end)) {
    for (const play of plays) if (play.seq > Math.max(seq, deletedAt(deletions, play.user))) kept.push(play);
  }
  return kept;
}

function findDeletedUsers(model: Recommender, deletions: Deletions): string[] {
  if (Object.keys(deletions.deleted).length === 0) return [];
  return [...model.users()].filter((user) => deletedAt(deletions, user) > 0);
}

async function updateModel(job: UpdateJob): Promise<number> {
  const { source, published, deletions, threads } = job;
  const previous = published && { model: await loadRecommender(published.folder), seq: published.seq };
  const model = source ? await loadRecommender(source.folder) : previous?.model;
  if (!model) throw new Error("An update needs a model to start from.");

  const removeUsers = findDeletedUsers(model, deletions);
  let plays = await readPlaysAfter(job, source ? 0 : (previous?.seq ?? 0));
  if (source) plays = selectMissingPlays(plays, { model, seq: source.seq, removeUsers }, previous);

  const rows = plays.map(({ user, item, value, time }) => ({ user, item, value, time }));
  const isUnchanged = rows.length + removeUsers.length === 0;
  await (isUnchanged ? model : await model.update(rows, { ...COLUMNS, removeUsers, threads })).save(job.out);
  return rows.length;
}

const result = await updateModel(workerData as UpdateJob).then(
  (plays): UpdateResult => ({ plays }),
  (error: unknown): UpdateResult => ({ error: errorMessage(error), isDiskFull: isDiskFull(error) }),
);
parentPort?.postMessage(result);
