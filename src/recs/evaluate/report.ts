// The full account of an evaluation: every metric, the baseline, and a few users to look at.
import { getRow, type SparseRow } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import type { Catalogue, Song } from "../catalogue/catalogue.js";
import type { SplitSummary, Split } from "../data/hold-out.js";
import { type FittedModel, createScorer } from "../fitted.js";
import { listAt, rankTopK } from "../ranking/lists.js";
import { toDisplayScore } from "../ranking/pairs.js";
import { songQueries } from "../ranking/queries.js";
import { selectTopK } from "../ranking/top-k.js";
import { buildTestCase, type Coverage } from "./cases.js";
import {
  type EvalSet,
  buildEvalSet,
  scoreBaseline,
  scoreEvalSet,
  type Scores,
  type MetricRequest,
} from "./evaluate.js";
import { type EvaluationSettings, reportedMetrics } from "./metric-keys.js";
import type { PlayConfusion } from "./batch.js";

type MetricKey =
  | `${"precision" | "recall" | "ndcg" | "map" | "coverage"}@${number}`
  | "map"
  | "roem"
  | "auroc"
  | "rmse"
  | "mae";

/** By key, such as "ndcg@10". A metric that the data leaves undefined is null. */
export type RecsMetrics = { [Key in MetricKey]?: number | null } & { confusion?: PlayConfusion };

export interface RecsScores {
  metrics: RecsMetrics;
  /** 95% intervals over users. */
  intervals: Scores["intervals"];
}

/** Lists are ranked by listeners and values are predicted by the mean; it is named for what the models learn. */
export type RecsBaseline = RecsScores & { name: "popular" | "mean" };

/** One test user. Each list holds at most ten songs: the most played, or the best. */
export interface SampleUser {
  user: string;
  historySize: number;
  heldOutSize: number;
  history: (Song & { value: number })[];
  recommendations: (Song & { score: number; isHeldOut: boolean })[];
  heldOut: (Song & { value: number })[];
}

/** A trial made ready, with all that does not depend on the model. */
export interface EvalContext {
  split: Split;
  evalSet: EvalSet;
  request: MetricRequest;
  sampleUsers: number;
  summary: { split: SplitSummary; evaluation: Coverage; baseline: RecsBaseline };
}

const SHOWN = 10;

const toRecsScores = ({ metrics, intervals, confusion }: Scores): RecsScores => ({
  metrics: { ...metrics, confusion },
  intervals,
});

export async function buildEvalContext(
  trial: Split,
  settings: EvaluationSettings & { seed: number; explicit: boolean },
  control: Control,
): Promise<EvalContext> {
  const { explicit, mapLength, sampleUsers } = settings;
  const exam = await buildEvalSet({ matrix: trial.train, explicit }, trial, settings, control);
  if (exam.users.length === 0) {
    control.onNotice?.(
      "No user has both training rows and a held-out song to find, so the metrics are undefined.",
    );
  }
  const wanted = {
    ...reportedMetrics(settings, { explicit, isLiang: trial.revealed !== undefined }),
    mapLength,
  };
  const summary = {
    split: { ...trial.about, trainPairs: trial.train.indices.length, testPairs: trial.test.indices.length },
    evaluation: exam.coverage,
    baseline: {
      name: explicit ? ("mean" as const) : ("popular" as const),
      ...toRecsScores(await scoreBaseline(exam, wanted, control)),
    },
  };
  return { split: trial, evalSet: exam, request: wanted, sampleUsers, summary };
}

async function describeSampleUsers(
  fitted: FittedModel,
  { split: trial, evalSet: exam, sampleUsers }: EvalContext,
  catalogue: Catalogue,
): Promise<SampleUser[]> {
  const scorer = await createScorer(fitted);
  const songAt = (column: number): Song => catalogue.describe(trial.itemAt(column));
  const mostPlayed = ({ indices, values }: SparseRow): SampleUser["history"] =>
    Array.from(selectTopK(values, SHOWN), (at) => ({ ...songAt(indices[at]), value: values[at] }));
  return Array.from(exam.users.subarray(0, sampleUsers), (row) => {
    const { listener, targets } = buildTestCase(exam.data, row);
    const { positions, scores } = listAt(
      rankTopK(songQueries(scorer, [listener], trial.train.columns), SHOWN),
      0,
    );
    const heldOut = getRow(trial.test, row);
    return {
      user: trial.userAt(row),
      historySize: listener.history.indices.length,
      heldOutSize: heldOut.indices.length,
      history: mostPlayed(listener.history),
      recommendations: Array.from(positions, (song, at) => ({
        ...songAt(song),
        score: toDisplayScore(scorer, scores[at]),
        isHeldOut: targets.includes(song),
      })),
      heldOut: mostPlayed(heldOut),
    };
  });
}

export async function evaluateModel(
  fitted: FittedModel,
  examination: EvalContext,
  catalogue: Catalogue,
  control: Control,
): Promise<RecsScores & { samples: SampleUser[] }> {
  const scores = await scoreEvalSet(
    fitted,
    examination.evalSet,
    examination.request,
    control,
    `Evaluating ${fitted.kind}`,
  );
  return { ...toRecsScores(scores), samples: await describeSampleUsers(fitted, examination, catalogue) };
}
