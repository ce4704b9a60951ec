// Has the cluster hold rows out and score a model on them, and turns its sums into metrics.
import { InputError } from "../../core/errors.js";
import { mergeSkipped, type Skipped } from "../../io/tables.js";
import { estimateRatio, estimateMae, estimateRmse } from "../../metrics/over-users.js";
import type { Catalogue } from "../../catalogue/catalogue.js";
import type { SplitSummary } from "../../recs/data/hold-out.js";
import { type Coverage, countUsersToEvaluate } from "../../recs/evaluate/cases.js";
import { reportedMetrics } from "../../recs/evaluate/metric-keys.js";
import type { RecsBaseline, RecsScores, SampleUser } from "../../recs/evaluate/report.js";
import { requireAddress } from "../options.js";
import type { SparkSession } from "../session.js";
import { type ClusterPlays, readPlaysOn } from "./data.js";
import type { SparkRecsJob } from "./plan.js";

interface ClusterEvalSet {
  split: SplitSummary;
  evaluation: Coverage;
  /** The songs of training. */
  songs: number;
}

/** `Scores` in job/recs_sums.py. */
type RankingSums = {
  byMetric: Record<string, number[]>;
  confusion: number[];
  listed: Record<string, number[] | undefined>;
};

type ClusterSampleUser = Pick<SampleUser, "historySize" | "heldOutSize"> & {
  place: number;
  user: number;
  history: [song: number, value: number][];
  heldOut: [id: string, value: number][];
  recommendations: [song: number, score: number, isHeldOut: boolean][];
};

async function splitPlays(
  session: SparkSession,
  { settings }: SparkRecsJob,
): Promise<Omit<SplitSummary, "trainPairs" | "testPairs">> {
  const { test, holdout, seed } = settings;
  if (test === undefined) {
    await session.call("recs.hold_out", holdout, seed);
    return { method: "user", holdout };
  }
  const source = requireAddress(test);
  const { skipped } = await readPlaysOn(session, "recs.read_test", { address: source }, settings);
  return { method: "file", source, skipped };
}

/** Undefined when nothing is held out. */
export async function prepareEvalSet(
  session: SparkSession,
  job: SparkRecsJob,
): Promise<ClusterEvalSet | undefined> {
  const { test, holdout, seed, evalUsers } = job.settings;
  if (test === undefined && holdout === 0) return undefined;
  session.begin("splitting");
  const about = await splitPlays(session, job);
  const { rows, testUsers, songs, trainPairs } = await session.call<
    { rows: Skipped } & Record<"testUsers" | "songs" | "trainPairs", number>
  >("recs.count_test_pairs", seed);
  const { "": targets = 0, unknownUser = 0, heard = 0, disliked = 0, unseen = 0 } = rows;
  if (about.source !== undefined && targets + heard + disliked === 0) {
    throw new InputError(
      `No row of ${about.source} has a user and a song of the training data, so nothing can be scored. ` +
        `Check that both use the same ids, or name the columns with \`userColumn\` and \`itemColumn\`.`,
    );
  }
  const testPairs = targets + unknownUser + heard + disliked + unseen;
  const unscored = mergeSkipped({
    "user not in training": unknownUser,
    "song already in the user's history": heard,
    "count of 0 or less": disliked,
  });
  const users = countUsersToEvaluate(testUsers, songs, evalUsers);
  const evaluation = { users, testUsers, rows: testPairs, unscored, unseenSongRows: unseen };
  return { split: { ...about, trainPairs, testPairs }, evaluation, songs };
}

function computeScores(sums: RankingSums, keys: string[], k: number, songs: number): RecsScores {
  const estimates = keys.map((key) => {
    const [users, x, w, xx, xw, ww] = sums.byMetric[key];
    const listed = sums.listed[key];
    const estimate = key === "rmse" ? estimateRmse : key === "mae" ? estimateMae : estimateRatio;
    return { key, ...estimate({ users, x, w, xx, xw, ww }), ...(listed && { value: listed.length / songs }) };
  });
  const [truePositives, falsePositives, falseNegatives, trueNegatives] = sums.confusion;
  const confusion = { k, truePositives, falsePositives, falseNegatives, trueNegatives };
  return {
    metrics: { ...Object.fromEntries(estimates.map(({ key, value }) => [key, value])), confusion },
    intervals: Object.fromEntries(
      estimates.flatMap(({ key, interval }) => (interval ? [[key, interval]] : [])),
    ),
  };
}

function describeSampleUser(
  sample: ClusterSampleUser,
  { users, items }: ClusterPlays,
  catalogue: Catalogue,
): SampleUser {
  return {
    user: users.idAt(sample.user),
    historySize: sample.historySize,
    heldOutSize: sample.heldOutSize,
    history: sample.history.map(([song, value]) => ({ ...catalogue.describe(items.idAt(song)), value })),
    recommendations: sample.recommendations.map(([song, score, isHeldOut]) => ({
      ...catalogue.describe(items.idAt(song)),
      score,
      isHeldOut,
    })),
    heldOut: sample.heldOut.map(([id, value]) => ({ ...catalogue.describe(id), value })),
  };
}

/** Scores the model that was fitted last, and the baseline on the same users. */
export async function evaluateOn(
  session: SparkSession,
  { settings, explicit }: SparkRecsJob,
  { evalSet, plays, catalogue }: { evalSet: ClusterEvalSet; plays: ClusterPlays; catalogue: Catalogue },
): Promise<{ scores: RecsScores; baseline: RecsBaseline; samples: SampleUser[] }> {
  const { mapLength, sampleUsers, seed } = settings;
  const { metrics, confusionAt } = reportedMetrics(settings, { explicit, isLiang: false });
  const wanted = { metrics, confusionAt, mapLength, sampleUsers, seed, users: evalSet.evaluation.users };
  session.begin("evaluating als");
  const sums = await session.call<{
    model: RankingSums;
    baseline: RankingSums;
    samples: ClusterSampleUser[];
  }>("recs.evaluate", wanted);
  return {
    scores: computeScores(sums.model, metrics, confusionAt, evalSet.songs),
    baseline: {
      name: explicit ? "mean" : "popular",
      ...computeScores(sums.baseline, metrics, confusionAt, evalSet.songs),
    },
    samples: sums.samples
      .sort((a, b) => a.place - b.place)
      .map((sample) => describeSampleUser(sample, plays, catalogue)),
  };
}
