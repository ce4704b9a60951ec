// The full report of an evaluation: every metric, the baseline, and a few users to look at.
import { getRow, type SparseRow } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import type { Catalogue, Song } from "../../catalogue/catalogue.js";
import { OptionError } from "../../core/errors.js";
import type { GroupMembers } from "../content/signals.js";
import type { SplitSummary, Split } from "../data/hold-out.js";
import { type FittedModel, createScorer } from "../fitted.js";
import { listAt, rankTopK } from "../../lists/ranking.js";
import { toDisplayScore } from "../ranking/pairs.js";
import { songQueries } from "../ranking/queries.js";
import { selectTopK } from "../../compute/top-k.js";
import { buildTestCase, type Coverage } from "./cases.js";
import type { NamedScores } from "./comparison.js";
import {
  type EvalSet,
  buildEvalSet,
  scoreBaseline,
  scoreEvalSet,
  type Scores,
  type MetricRequest,
} from "./evaluate.js";
import { type EvaluationSettings, pickMainMetric, reportedMetrics } from "./metric-keys.js";
import type { PlayConfusion } from "./batch.js";
import { predictHeldOut, type PredictionSink } from "./predictions.js";

type MetricKey =
  | `${"precision" | "recall" | "ndcg" | "map" | "hr" | "mrr" | "coverage" | "newArtists"}@${number}`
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

/** Evaluation data shared by all models. */
export interface EvalContext extends PredictionSink {
  split: Split;
  evalSet: EvalSet;
  request: MetricRequest;
  sampleUsers: number;
  /** The metric by which models are compared, and the baseline that they have to beat. */
  metric: string;
  baseline: NamedScores;
  summary: { split: SplitSummary; evaluation: Coverage; baseline: RecsBaseline };
}

const SHOWN = 10;

export const toRecsScores = ({ metrics, intervals, confusion }: Scores): RecsScores => ({
  metrics: { ...metrics, ...(confusion && { confusion }) },
  intervals,
});

export async function buildEvalContext(
  split: Split,
  settings: EvaluationSettings &
    PredictionSink & { seed: number; explicit: boolean; readsOrder?: boolean; artists?: GroupMembers },
  control: Control,
): Promise<EvalContext> {
  const { explicit, mapLength, sampleUsers, artists, newArtists: share = 0 } = settings;
  if (share > 0 && !artists)
    throw new OptionError("newArtists", "needs the songs' artists. Pass them in `items`.");
  const evalSet = await buildEvalSet(
    { matrix: split.train, explicit, sequences: split.sequences },
    split,
    settings,
    control,
  );
  evalSet.data.newArtists = artists && { artists, share };
  if (evalSet.users.length === 0) {
    control.onNotice?.(
      "No user has both training rows and a held-out song to find, so the metrics are undefined.",
    );
  }
  const isNextSong = settings.readsOrder || split.about.method === "last";
  const request = {
    ...reportedMetrics(settings, {
      explicit,
      isLiang: split.isLiang ?? false,
      isNextSong,
      hasArtists: artists !== undefined,
    }),
    mapLength,
  };
  const name: RecsBaseline["name"] = explicit ? "mean" : "popular";
  const scores = await scoreBaseline(evalSet, request, control);
  const summary = {
    split: { ...split.about, trainPairs: split.train.indices.length, testPairs: split.test.indices.length },
    evaluation: evalSet.coverage,
    baseline: { name, ...toRecsScores(scores) },
  };
  const baseline = { ...scores, name: `${name} (baseline)` };
  return {
    split,
    evalSet,
    request,
    sampleUsers,
    metric: pickMainMetric(request.metrics, explicit),
    baseline,
    summary,
    onPredictions: settings.onPredictions,
  };
}

function describeSampleUsers(
  fitted: FittedModel,
  { split, evalSet, sampleUsers }: EvalContext,
  catalogue: Catalogue,
): SampleUser[] {
  const scorer = createScorer(fitted);
  const songAt = (column: number): Song => catalogue.describe(split.itemAt(column));
  const mostPlayed = ({ indices, values }: SparseRow): SampleUser["history"] =>
    Array.from(selectTopK(values, SHOWN), (at) => ({ ...songAt(indices[at]), value: values[at] }));
  return Array.from(evalSet.users.subarray(0, sampleUsers), (row) => {
    const { listener, targets } = buildTestCase(evalSet.data, row);
    const { positions, scores } = listAt(
      rankTopK(songQueries(scorer, [listener], split.train.columns), SHOWN),
      0,
    );
    const heldOut = getRow(split.test, row);
    return {
      user: split.userAt(row),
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
  context: EvalContext,
  catalogue: Catalogue,
  control: Control,
): Promise<{ scores: Scores; samples: SampleUser[] }> {
  const scores = await scoreEvalSet(
    fitted,
    context.evalSet,
    context.request,
    control,
    `Evaluating ${fitted.kind}`,
  );
  const { onPredictions, request } = context;
  if (onPredictions)
    onPredictions(await predictHeldOut(fitted, context, request.confusionAt ?? SHOWN, control));
  return { scores, samples: describeSampleUsers(fitted, context, catalogue) };
}
