// `genre train` on a cluster: each plan is fitted and scored there, and comes back as an ordinary classifier.
import { startTimer } from "../../core/control.js";
import { type Classifier, createClassifier } from "../../genre/classifier.js";
import { balancedSizes, toShares } from "../../genre/data/balance.js";
import { type GenreData, describeSplit } from "../../genre/data/load.js";
import { fitPreprocessing } from "../../genre/data/preprocess.js";
import { requireFeatures, selectByMoments, type FeatureSelection } from "../../genre/data/select-features.js";
import { balancedDecision, describeDecision, thresholdDecision } from "../../genre/decision.js";
import { findGenreModel } from "../../genre/models/table.js";
import { type FittedEstimator, type Preprocessing, STANDARD_LIMIT } from "../../genre/state.js";
import { wantsThreshold } from "../../genre/threshold.js";
import { type ClassifierResult, type GenreResult, summariseCorrelations } from "../../genre/train.js";
import type { SparkSession } from "../session.js";
import { prepareFeatures } from "./data.js";
import { scoreBaseline, evaluateOn } from "./evaluate.js";
import type { GenreJob, SparkClassifierConfig, SparkGenreSettings } from "./plan.js";

interface TrainingContext {
  session: SparkSession;
  settings: SparkGenreSettings;
  data: GenreData;
  names: string[];
  selection: FeatureSelection;
}

/** Sums over the training rows, a number for each column. `squares` and `products` are about the mean. */
type ColumnSums = Record<"known" | "mean" | "squares", number[]> & { products: number[][] };

async function selectOn(
  session: SparkSession,
  names: string[],
  rowCount: number,
  limit: number,
): Promise<FeatureSelection> {
  session.begin("correlating features");
  const { known, mean, squares, products } = await session.call<ColumnSums>("genre.describe", limit < 1);
  const moments = names.map((_, j) => ({
    mean: mean[j],
    deviation: Math.sqrt(squares[j] / Math.max(1, rowCount - 1)),
    missing: rowCount - known[j],
  }));
  const pearson = (a: number, b: number): number =>
    Math.max(-1, Math.min(1, products[a][b] / Math.sqrt(squares[a] * squares[b])));
  const selection = await selectByMoments({ names, moments, rowCount }, limit, (varying) =>
    Promise.resolve(Float64Array.from(varying.flatMap((a) => varying.map((b) => pearson(a, b))))),
  );
  requireFeatures(selection, rowCount);
  return selection;
}

/** `Preparation` in job/genre_steps.py. */
function forCluster({ columns, fill = new Float32Array(), scaling }: Preprocessing): object {
  return {
    columns: [...columns],
    fill: [...fill],
    mean: [...(scaling?.mean ?? fill.map(() => 0))],
    deviation: [...(scaling?.deviation ?? fill.map(() => 1))],
    limit: scaling ? STANDARD_LIMIT : Number.MAX_VALUE,
  };
}

async function fitEstimator(
  { name, estimator, options, balance }: SparkClassifierConfig,
  context: TrainingContext,
): Promise<FittedEstimator> {
  const { session, data, selection } = context;
  const { counts } = data.train;
  const sizes = balancedSizes(counts, balance);
  const preparation = fitPreprocessing(findGenreModel(estimator.name).input, selection);
  const isWeighted = balance === "weight";
  const recipe = { preparation: forCluster(preparation), counts, sizes, isWeighted };
  session.begin(`fitting ${name}`);
  const state = await estimator.fit(
    {
      session,
      name,
      fit: (kind, parameters) => session.call("genre.fit", { ...recipe, estimator: kind, parameters }, name),
      rows: counts.reduce((rows, count, k) => rows + (isWeighted ? count : Math.min(count, sizes[k])), 0),
      features: selection.kept.length,
      classes: counts.length,
      shares: [...toShares(sizes)],
      seed: context.settings.seed,
    },
    options,
  );
  const shares = toShares(counts);
  const correction = toShares(sizes).map((share, k) => shares[k] / share);
  // The state has the local engine's form, so the local engine reads it.
  return { model: estimator.name, engine: "local", preparation, state, correction, weight: 1 };
}

async function trainOne(
  plan: SparkClassifierConfig,
  context: TrainingContext,
): Promise<{ model: Classifier; result: ClassifierResult }> {
  const { session, settings, data, names, selection } = context;
  const { name, balance } = plan;
  const { classes, target } = data;
  const { threshold, maxCorrelation, seed } = settings;
  const counts = Int32Array.from(data.train.counts);
  const given = typeof threshold === "number" ? { threshold } : undefined;
  const decision = given
    ? thresholdDecision(classes, given.threshold)
    : balancedDecision(classes, counts, balance);
  const fitting = startTimer();
  const member = await fitEstimator(plan, context);
  const fit = fitting();

  const evaluating = startTimer();
  const sizes = balancedSizes(counts, balance);
  const adjustment = {
    smoothing: plan.estimator.smoothing,
    shares: [...toShares(sizes)],
    correction: [...member.correction],
  };
  session.begin(`evaluating ${name}`);
  const scores = data.test
    ? await evaluateOn(session, classes, adjustment, decision)
    : { metrics: {}, intervals: {}, curves: [] };
  const result = {
    name,
    options: {
      model: member.model,
      engine: "spark",
      ...plan.options,
      balance,
      maxCorrelation,
      ...given,
      seed,
    },
    ...scores,
    decision: describeDecision(decision),
    features: { kept: selection.kept.map((position) => names[position]), dropped: selection.dropped },
    balancedCounts: sizes.map(Math.round),
    seconds: { fit, evaluate: evaluating() },
  };
  const state = { features: names, classes, target, shares: toShares(counts), members: [member], decision };
  return { model: createClassifier(state, result, data), result };
}

export async function trainClassifiersOn(
  session: SparkSession,
  address: string,
  { settings, plans }: GenreJob,
): Promise<{ result: GenreResult; models: Classifier[] }> {
  const { data, names } = await prepareFeatures(session, address, settings);
  wantsThreshold(settings, data.classes.length);
  const selection = await selectOn(session, names, data.train.rows, settings.maxCorrelation);
  const trained = [];
  for (const plan of plans) trained.push(await trainOne(plan, { session, settings, data, names, selection }));
  const result = {
    data: { ...data, ...summariseCorrelations(selection) },
    kernel: "spark" as const,
    seed: settings.seed,
    split: data.test ? describeSplit(settings) : null,
    baseline: data.test ? scoreBaseline(data.classes, toShares(data.train.counts), data.test.counts) : null,
    models: trained.map((each) => each.result),
  };
  return { result, models: trained.map(({ model }) => model) };
}
