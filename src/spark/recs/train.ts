// `recs train` on a cluster: fits ALS, evaluates it, refits it on everything and brings the model back.
import { EMPTY_CATALOGUE } from "../../catalogue/columns.js";
import type { SparseMatrix } from "../../compute/sparse.js";
import { startTimer } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { MAX_LENGTH, memoryLimit, sharedArray } from "../../core/memory.js";
import { formatCount } from "../../core/text.js";
import { Catalogue } from "../../catalogue/catalogue.js";
import { joinSongs } from "../../catalogue/changes.js";
import { type CatalogueData } from "../../catalogue/columns.js";
import { dataOptions } from "../../recs/data/prepare.js";
import { allocateMatrix } from "../../recs/data/select.js";
import { loadItems } from "../../recs/data/sources.js";
import { MIN_REG } from "../../recs/models/als/rules.js";
import { describeTraining } from "../../recs/info.js";
import { createRecommender } from "../../recs/recommender.js";
import type { Recommender } from "../../recs/inference/types.js";
import { type RecommenderState, createRecommenderState } from "../../recs/state.js";
import type { RecsResult } from "../../recs/train.js";
import { readFactors, reportedSettings, buildAlsState } from "../als/factors.js";
import { scanNumbers } from "../parquet.js";
import { type SparkSession, noSharedFolderError } from "../session.js";
import { type ClusterPlays, preparePlays } from "./data.js";
import { evaluateOn, prepareEvalSet } from "./evaluate.js";
import type { SparkRecsJob } from "./plan.js";

const BYTES_PER_PAIR = 8;

async function requireFeasibleOutput(session: SparkSession, { settings }: SparkRecsJob): Promise<void> {
  const { recommendAll } = settings;
  if (recommendAll === undefined || !(await session.call<boolean>("files.exists", recommendAll))) return;
  throw new InputError(
    `${recommendAll} exists already, so it was left alone. Pass a new folder as \`recommendAll\`.`,
  );
}

function requireRoomForHistory(pairs: number): void {
  if (pairs <= MAX_LENGTH && BYTES_PER_PAIR * pairs <= memoryLimit()) return;
  throw new InputError(
    `A history of ${formatCount(pairs)} pairs does not fit on this machine. Pass \`history: false\`, ` +
      `and have the cluster write everyone's recommendations with \`recommendAll\`.`,
  );
}

async function readNames(
  session: SparkSession,
  { settings }: SparkRecsJob,
  plays: ClusterPlays,
): Promise<CatalogueData> {
  const items = typeof settings.items === "string" ? await session.localCopy(settings.items) : settings.items;
  const table = await loadItems({ ...dataOptions.parse({}), ...settings, items }, session.control);
  return table ? joinSongs(EMPTY_CATALOGUE, plays.items, table, session.control) : EMPTY_CATALOGUE;
}

/** The cluster writes each user's songs together and in order, so they need only be put in their places. */
async function readHistories(session: SparkSession, { users, items }: ClusterPlays): Promise<SparseMatrix> {
  const folder = await session.fetch("history");
  const lengths = sharedArray(Int32Array, users.size);
  for await (const [rows] of scanNumbers(folder, ["u"], session.control))
    for (const row of rows) lengths[row]++;
  if (lengths.includes(0)) throw noSharedFolderError();
  const matrix = allocateMatrix(lengths, items.size);
  const next = matrix.offsets.slice();
  for await (const [rows, songs, values] of scanNumbers(folder, ["u", "i", "value"], session.control)) {
    for (let at = 0; at < rows.length; at++) {
      const place = next[rows[at]]++;
      matrix.indices[place] = songs[at];
      matrix.values[place] = values[at];
    }
  }
  return matrix;
}

async function fetchModel(
  session: SparkSession,
  job: SparkRecsJob,
  plays: ClusterPlays,
  names: CatalogueData,
): Promise<RecommenderState> {
  const { als, explicit, settings } = job;
  const { control } = session;
  session.begin("writing the model");
  await session.call("recs.write_model");
  const users = await readFactors(await session.fetch("userFactors"), als.factors, control);
  const items = await readFactors(await session.fetch("itemFactors"), als.factors, control);
  const fittedUsers = plays.summary.users;
  if (users.length * plays.items.size !== items.length * fittedUsers) throw noSharedFolderError();
  const model = await buildAlsState(
    { settings: als, users, items, scale: explicit ? plays.scale : undefined },
    control,
  );
  const histories = settings.history ? await readHistories(session, plays) : undefined;
  if (!histories)
    control.onNotice?.("The model holds no history, so its own recommendations can include heard songs.");
  return createRecommenderState({
    ...plays,
    kind: "als",
    model,
    explicit,
    fittedUsers,
    histories,
    catalogue: names,
  });
}

async function fit(
  session: SparkSession,
  { als, settings }: SparkRecsJob,
  onEverything: boolean,
): Promise<number> {
  const seconds = startTimer();
  session.begin(onEverything ? "refitting als on all rows" : "fitting als");
  await session.call(
    "recs.fit",
    { ...als, reg: Math.max(MIN_REG, als.reg), seed: settings.seed },
    onEverything,
  );
  return seconds();
}

export async function trainRecommenderOn(
  session: SparkSession,
  address: string,
  job: SparkRecsJob,
): Promise<{ result: RecsResult; models: Recommender[] }> {
  const { seed, history, recommendAll, recommendLength } = job.settings;
  await requireFeasibleOutput(session, job);
  const plays = await preparePlays(session, address, job);
  const { summary: data } = plays;
  if (history) requireRoomForHistory(data.pairs);
  const names = await readNames(session, job, plays);
  const catalogue = new Catalogue(plays.items, names);
  data.beforeFilter.topItems = data.beforeFilter.topItems.map((song) => ({
    ...song,
    ...catalogue.describe(song.item),
  }));

  const evalSet = await prepareEvalSet(session, job);
  const fitSeconds = await fit(session, job, false);
  const evaluating = startTimer();
  const evaluated = evalSet && (await evaluateOn(session, job, { evalSet, plays, catalogue }));
  const seconds = {
    fit: fitSeconds,
    evaluate: evalSet ? evaluating() : 0,
    ...(evalSet?.split.method === "user" && { refit: await fit(session, job, true) }),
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
    ...evaluated?.scores,
  };
  const result = {
    data,
    kernel: "spark" as const,
    seed,
    split: evalSet?.split ?? null,
    evaluation: evalSet?.evaluation ?? null,
    baseline: evaluated?.baseline ?? null,
    models: [{ ...about, seconds, samples: evaluated?.samples ?? [] }],
  };
  return { result, models: [createRecommender(state, describeTraining(about, data))] };
}
