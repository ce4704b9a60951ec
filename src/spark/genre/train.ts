// `genre train` on a cluster: each plan is fitted and scored there, and comes back as an ordinary classifier.
import { kernelPath } from "../../compute/kernels.js";
import { stopwatch } from "../../core/control.js";
import { type Classifier, classifierOf } from "../../genre/classifier.js";
import { balancedSizes, sharesOf } from "../../genre/data/balance.js";
import { type GenreData, splitOf } from "../../genre/data/load.js";
import { preparationFor } from "../../genre/data/prepare.js";
import { requireFeatures, selectByMoments, type Selection } from "../../genre/data/prune.js";
import { balancedDecision, describeDecision, thresholdDecision } from "../../genre/decision.js";
import { genreKind } from "../../genre/models/table.js";
import { type Member, type Preparation, STANDARD_LIMIT } from "../../genre/state.js";
import { wantsThreshold } from "../../genre/threshold.js";
import { type ClassifierResult, type GenreResult, shownCorrelations } from "../../genre/train.js";
import type { Session } from "../session.js";
import { prepareFeatures } from "./data.js";
import { baselineOf, evaluateOn } from "./evaluate.js";
import type { GenreJob, GenrePlan, GenreSettings } from "./plan.js";

interface Context {
  session: Session;
  settings: GenreSettings;
  data: GenreData;
  names: string[];
  selection: Selection;
}

/** Sums over the training rows, a number for each column. `squares` and `products` are about the mean. */
type Sums = Record<"known" | "mean" | "squares", number[]> & { products: number[][] };

async function selectOn(
  session: Session,
  names: string[],
  rowCount: number,
  limit: number,
): Promise<Selection> {
  session.begin("correlating features");
  const { known, mean, squares, products } = await session.call<Sums>("genre.describe", limit < 1);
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
function forCluster({ columns, fill = new Float32Array(), scaling }: Preparation): object {
  return {
    columns: [...columns],
    fill: [...fill],
    mean: [...(scaling?.mean ?? fill.map(() => 0))],
    deviation: [...(scaling?.deviation ?? fill.map(() => 1))],
    limit: scaling ? STANDARD_LIMIT : Number.MAX_VALUE,
  };
}

async function fitMember(
  { name, estimator, options, balance }: GenrePlan,
  context: Context,
): Promise<Member> {
  const { session, data, selection } = context;
  const { counts } = data.train;
  const sizes = balancedSizes(counts, balance);
  const preparation = preparationFor(genreKind(estimator.name).input, selection);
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
      shares: [...sharesOf(sizes)],
      seed: context.settings.seed,
    },
    options,
  );
  const shares = sharesOf(counts);
  const correction = sharesOf(sizes).map((share, k) => shares[k] / share);
  // The state has the local engine's form, so the local engine reads it.
  return { model: estimator.name, engine: "local", preparation, state, correction, weight: 1 };
}

async function trainOne(
  plan: GenrePlan,
  context: Context,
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
  const fitting = stopwatch();
  const member = await fitMember(plan, context);
  const fit = fitting();

  const evaluating = stopwatch();
  const sizes = balancedSizes(counts, balance);
  const adjustment = {
    smoothing: plan.estimator.smoothing,
    shares: [...sharesOf(sizes)],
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
  const state = { features: names, classes, target, shares: sharesOf(counts), members: [member], decision };
  return { model: classifierOf(state, result, data), result };
}

export async function trainClassifiersOn(
  session: Session,
  address: string,
  { settings, plans }: GenreJob,
): Promise<{ result: GenreResult; models: Classifier[] }> {
  const { data, names } = await prepareFeatures(session, address, settings);
  wantsThreshold(settings, data.classes.length);
  const selection = await selectOn(session, names, data.train.rows, settings.maxCorrelation);
  const trained = [];
  for (const plan of plans) trained.push(await trainOne(plan, { session, settings, data, names, selection }));
  const result = {
    data: { ...data, ...shownCorrelations(selection) },
    kernel: kernelPath(),
    seed: settings.seed,
    split: data.test ? splitOf(settings) : null,
    baseline: data.test ? baselineOf(data.classes, sharesOf(data.train.counts), data.test.counts) : null,
    models: trained.map((each) => each.result),
  };
  return { result, models: trained.map(({ model }) => model) };
}
