// `recs train` on a cluster: fits ALS, evaluates it, refits it on everything and brings the model back.
import { kernelPath } from "../../compute/kernels.js";
import type { SparseMatrix } from "../../compute/sparse.js";
import { stopwatch } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { MAX_LENGTH, memoryLimit, sharedArray } from "../../core/memory.js";
import { formatCount } from "../../core/text.js";
import { Catalogue } from "../../recs/catalogue/catalogue.js";
import { joinNames, type NameColumns } from "../../recs/catalogue/columns.js";
import { dataOptions } from "../../recs/data/prepare.js";
import { allocateMatrix } from "../../recs/data/select.js";
import { itemsFrom } from "../../recs/data/sources.js";
import { LEAST_REG } from "../../recs/models/als/rules.js";
import { aboutOf, recommenderOf } from "../../recs/recommender.js";
import type { Recommender } from "../../recs/serving/types.js";
import { type RecommenderState, recommenderState } from "../../recs/state.js";
import type { RecsResult } from "../../recs/train.js";
import { readFactors, reportedSettings, stateOfFactors } from "../als/factors.js";
import { scanParquet } from "../parquet.js";
import { type Session, unshared } from "../session.js";
import { type ClusterPlays, preparePlays } from "./data.js";
import { evaluateOn, prepareExam } from "./evaluate.js";
import type { RecsJob } from "./plan.js";

const BYTES_PER_PAIR = 8;

async function requireFeasibleOutput(session: Session, { settings }: RecsJob): Promise<void> {
  const { recommendAll } = settings;
  if (recommendAll === undefined || !(await session.call<boolean>("files.exists", recommendAll))) return;
  throw new InputError(
    `${recommendAll} exists already, so it was left alone. Pass a new folder as --recommend-all.`,
  );
}

function requireRoomForHistory(pairs: number): void {
  if (pairs <= MAX_LENGTH && BYTES_PER_PAIR * pairs <= memoryLimit()) return;
  throw new InputError(
    `A history of ${formatCount(pairs)} pairs does not fit on this machine. Pass --no-history, ` +
      `and have the cluster write everyone's recommendations with --recommend-all.`,
  );
}

async function namesOf(session: Session, { settings }: RecsJob, plays: ClusterPlays): Promise<NameColumns> {
  const items = typeof settings.items === "string" ? await session.localCopy(settings.items) : settings.items;
  const table = await itemsFrom({ ...dataOptions.parse({}), ...settings, items }, session.control);
  return table ? joinNames({}, plays.items, table, session.control) : {};
}

/** The cluster writes each user's songs together and in order, so they need only be put in their places. */
async function readHistories(session: Session, { users, items }: ClusterPlays): Promise<SparseMatrix> {
  const folder = await session.fetch("history");
  const lengths = sharedArray(Int32Array, users.size);
  await scanParquet(
    folder,
    "select u, count(*)::integer from parts group by u",
    session.control,
    ([rows, counts]) => rows.forEach((user, at) => (lengths[user as number] = counts[at] as number)),
  );
  if (lengths.includes(0)) throw unshared();
  const matrix = allocateMatrix(lengths, items.size);
  const next = matrix.offsets.slice();
  await scanParquet(folder, "select u, i, value from parts", session.control, (columns) => {
    const [rows, songs, values] = columns as number[][];
    for (let at = 0; at < rows.length; at++) {
      const place = next[rows[at]]++;
      matrix.indices[place] = songs[at];
      matrix.values[place] = values[at];
    }
  });
  return matrix;
}

async function fetchModel(
  session: Session,
  job: RecsJob,
  plays: ClusterPlays,
  names: NameColumns,
): Promise<RecommenderState> {
  const { als, explicit, settings } = job;
  const { control } = session;
  session.begin("writing the model");
  await session.call("recs.write_model");
  const users = await readFactors(await session.fetch("userFactors"), als.factors, control);
  const items = await readFactors(await session.fetch("itemFactors"), als.factors, control);
  const fittedUsers = plays.summary.users;
  if (users.length * plays.items.size !== items.length * fittedUsers) throw unshared();
  const model = await stateOfFactors(
    { settings: als, users, items, scale: explicit ? plays.scale : undefined },
    control,
  );
  const histories = settings.history ? await readHistories(session, plays) : undefined;
  if (!histories)
    control.onNotice?.("The model holds no history, so its own recommendations can include heard songs.");
  return recommenderState({ ...plays, kind: "als", model, explicit, fittedUsers, histories, names });
}

async function fit(session: Session, { als, settings }: RecsJob, onEverything: boolean): Promise<number> {
  const seconds = stopwatch();
  session.begin(onEverything ? "refitting als on all rows" : "fitting als");
  await session.call(
    "recs.fit",
    { ...als, reg: Math.max(LEAST_REG, als.reg), seed: settings.seed },
    onEverything,
  );
  return seconds();
}

export async function trainRecommenderOn(
  session: Session,
  address: string,
  job: RecsJob,
): Promise<{ result: RecsResult; models: Recommender[] }> {
  const { seed, history, recommendAll, recommendLength } = job.settings;
  await requireFeasibleOutput(session, job);
  const plays = await preparePlays(session, address, job);
  const { summary: data } = plays;
  if (history) requireRoomForHistory(data.pairs);
  const names = await namesOf(session, job, plays);
  const catalogue = new Catalogue(plays.items, names);
  data.beforeFilter.topItems = data.beforeFilter.topItems.map((song) => ({
    ...song,
    ...catalogue.describe(song.item),
  }));

  const exam = await prepareExam(session, job);
  const fitSeconds = await fit(session, job, false);
  const evaluating = stopwatch();
  const examined = exam && (await evaluateOn(session, job, { exam, plays, catalogue }));
  const seconds = {
    fit: fitSeconds,
    evaluate: exam ? evaluating() : 0,
    ...(exam?.split.method === "user" && { refit: await fit(session, job, true) }),
  };
  const state = await fetchModel(session, job, plays, names);
  if (recommendAll !== undefined) {
    session.begin("recommending for all users");
    await session.call("recs.recommend_all", recommendAll, recommendLength, data.items);
    session.control.onNotice?.(`The cluster wrote every user's recommendations to ${recommendAll}.`);
  }

  const about = {
    name: "als",
    options: { engine: "spark", ...reportedSettings(job.als, job.explicit) },
    metrics: {},
    intervals: {},
    ...examined?.scores,
  };
  const result = {
    data,
    kernel: kernelPath(),
    seed,
    split: exam?.split ?? null,
    evaluation: exam?.evaluation ?? null,
    baseline: examined?.baseline ?? null,
    models: [{ ...about, seconds, samples: examined?.samples ?? [] }],
  };
  return { result, models: [recommenderOf(state, aboutOf(about, data))] };
}
