import type { z } from "zod";
import { announceKernel, type KernelPath } from "../compute/kernels.js";
import { type Control, startTimer } from "../core/control.js";
import { formatBlend, parseBlend } from "./auto/choice.js";
import { search, type SearchOutcome } from "./auto/search.js";
import { balancedSizes } from "./data/balance.js";
import type { GenreData, GenreSplit, LoadedData } from "./data/load.js";
import type { DroppedFeature, FeatureSelection } from "./data/select-features.js";
import { balancedDecision, describeDecision, findCutOff } from "./decision.js";
import {
  type MajorityBaseline,
  type evaluationOptions,
  explainClassifier,
  type Explanation,
  scoreBaseline,
  scoreClassifier,
} from "./evaluate/score.js";
import { Fitter, type EstimatorConfig } from "./fit.js";
import type { ClassifierConfig } from "./config.js";
import type { ClassifierState, Predictor } from "./state.js";
import { fitThreshold, type ThresholdOptions, wantsThreshold } from "./threshold.js";
import { fitConcurrently } from "./concurrent.js";
import { foldControl, tuneRegularisation } from "./evaluate/cross-validate.js";
import { autoOptions } from "./models/table.js";
import { countMembers } from "./data/dataset.js";
import type { ClassifierScores } from "./evaluate/multi-label.js";
import { sampleBackground } from "./evaluate/contributions.js";
import { scoreNewRows, type TrainingOverlap } from "./evaluate/new-rows.js";
import { hashTrainingRows } from "./leaks/training-rows.js";
import type { LeakWarning } from "./leaks/warning.js";

/** One trained classifier, and how it did on the test rows. Only a separate test table can hold training rows. */
export interface ClassifierResult extends Explanation, ClassifierScores, Partial<TrainingOverlap> {
  name: string;
  /** Passed to `trainClassifier` with the same data and split, these give the same model. */
  options: Record<string, unknown>;
  /** The rule that made the confusion matrix, and that predictions follow. */
  decision: { rule: string; threshold?: number };
  features: { kept: string[]; dropped: DroppedFeature[] };
  /** Each class's rows after rebalancing. */
  balancedCounts: number[];
  search?: SearchOutcome;
  seconds: { fit: number; evaluate: number };
  folder?: string;
}

/** The JSON of `earmark genre train`. With no test rows, `split` and `baseline` are null. */
export interface GenreResult {
  data: GenreData & {
    /** Pearson's r on the training rows, for the first features; absent when no limit was enforced. */
    correlations?: { features: string[]; matrix: number[][] };
  };
  /** What did the arithmetic: a kernel on this machine, or Spark. */
  kernel: KernelPath | "spark";
  seed: number;
  split: GenreSplit | null;
  /** Ways in which the data could flatter the scores. Empty for honest data; absent on Spark, which does not look. */
  warnings?: LeakWarning[];
  baseline: MajorityBaseline | null;
  models: ClassifierResult[];
}

type TrainingSettings = ThresholdOptions & z.output<typeof evaluationOptions>;

const CORRELATIONS_SHOWN = 64;

/** A search does not depend on the balance, so configs that differ only in that share one. */
const searches = new WeakMap<Fitter, SearchOutcome>();

async function chooseEstimators(
  config: ClassifierConfig,
  fitter: Fitter,
  isAudio: boolean,
  control: Control,
): Promise<{ estimators: EstimatorConfig[]; options: object; search?: SearchOutcome }> {
  if (config.model !== "auto") {
    const options = isAudio
      ? await tuneRegularisation(fitter, { ...config, weight: 1 }, control)
      : config.options;
    return { estimators: [{ ...config, options, weight: 1 }], options };
  }
  const { budget, choice: given } = autoOptions.parse(config.options);
  if (given !== undefined) return { estimators: parseBlend(given), options: { budget, choice: given } };
  const found =
    searches.get(fitter) ??
    (await search(fitter, { budget, maxCorrelation: config.maxCorrelation }, control));
  searches.set(fitter, found);
  const choice = formatBlend(found.blend);
  return { estimators: parseBlend(choice), options: { budget, choice }, search: found };
}

type FitPredictor = (fitter: Fitter, control: Control) => Promise<Predictor>;

/** One two-class predictor for each genre. */
async function fitEachGenre(
  fitter: Fitter,
  fit: FitPredictor,
  control: Control,
): Promise<Predictor & { perGenre: Predictor[] }> {
  const { classes } = fitter.train;
  const inner = foldControl(control);
  let done = 0;
  async function fitGenre(k: number): Promise<Predictor> {
    const predictor = await fit(fitter.forGenre(k), inner);
    control.onProgress?.({ step: "Fitting each genre", done: ++done, total: classes.length });
    return predictor;
  }
  const perGenre = await fitConcurrently(fitter.train, [...classes.keys()], fitGenre, control);
  const cutOffs = new Set(perGenre.map(({ decision }) => findCutOff(decision)));
  const [cutOff] = cutOffs;
  const rule = `each genre whose probability passes ${cutOffs.size === 1 ? Number(cutOff.toPrecision(3)) : "its own threshold"}`;
  return {
    shares: Float64Array.from(perGenre, ({ shares }) => shares[1]),
    members: [],
    decision: { rule, classWeights: new Float64Array(classes.length).fill(1) },
    perGenre,
  };
}

async function trainOne(
  config: ClassifierConfig,
  fitter: Fitter,
  { data, split, train, test, table, testTable, matrixColumns, genreMap }: LoadedData,
  settings: TrainingSettings,
  control: Control,
): Promise<{ state: ClassifierState; result: ClassifierResult; warnings: LeakWarning[] }> {
  const { model, engine, balance, maxCorrelation } = config;
  const { names, classes } = fitter.train;
  const { threshold, minPrecision, minRecall, seed } = settings;
  const fitting = startTimer();
  const {
    estimators,
    options,
    search: found,
  } = await chooseEstimators(config, fitter, data.extractors !== undefined, control);
  const fitPredictor: FitPredictor = async (own, inner) => ({
    decision: wantsThreshold(settings, own.counts.length)
      ? await fitThreshold(own, estimators, settings, inner)
      : balancedDecision(own.train.classes, own.counts, balance),
    shares: own.shares,
    members: await own.fitAll(estimators, inner),
  });
  const predictor = await (data.multiLabel
    ? fitEachGenre(fitter, fitPredictor, control)
    : fitPredictor(fitter, control));
  const state: ClassifierState = {
    features: names,
    matrixColumns,
    classes,
    target: data.target,
    extractors: data.extractors,
    genreMap,
    ...predictor,
  };
  state.trainingRows = await hashTrainingRows(state, train, table, control);
  state.background = sampleBackground(state, train, seed);
  const fit = fitting();

  const evaluating = startTimer();
  const scores = test
    ? await scoreClassifier(state, test, control)
    : { metrics: {}, intervals: {}, curves: [] };
  const fresh =
    test && split?.method === "file" ? await scoreNewRows(state, test, testTable, control) : undefined;
  const { kept, dropped } = await fitter.select(
    Math.max(...estimators.map((estimator) => estimator.maxCorrelation)),
    control,
  );
  const allOptions = {
    model,
    engine,
    ...options,
    multiLabel: data.multiLabel,
    balance,
    maxCorrelation,
    threshold,
    minPrecision,
    minRecall,
    seed,
  };
  const result = {
    name: config.name,
    options: Object.fromEntries(Object.entries(allOptions).filter(([, value]) => value !== undefined)),
    ...scores,
    ...fresh?.overlap,
    decision: describeDecision(state.decision),
    features: { kept: kept.map((position) => names[position]), dropped },
    balancedCounts: data.multiLabel
      ? [...countMembers(fitter.train)]
      : balancedSizes(fitter.counts, estimators[0].balance).map(Math.round),
    ...(found && { search: found }),
    ...(await explainClassifier(
      state,
      { test: fresh?.rows ?? test, table: testTable, train },
      settings,
      control,
    )),
    seconds: { fit, evaluate: evaluating() },
  };
  return { state, result, warnings: fresh?.warnings ?? [] };
}

export function summariseCorrelations({
  correlations,
}: FeatureSelection): Pick<GenreResult["data"], "correlations"> {
  if (!correlations) return {};
  const { names, values } = correlations;
  const features = names.slice(0, CORRELATIONS_SHOWN);
  const matrix = features.map((_, a) =>
    features.map((__, b) => Number(values[a * names.length + b].toFixed(3))),
  );
  return { correlations: { features, matrix } };
}

/** Trains each config on the same rows, and scores it on the same test rows. */
export async function trainClassifiers(
  loaded: LoadedData,
  configs: ClassifierConfig[],
  settings: TrainingSettings,
  control: Control,
): Promise<{ result: GenreResult; states: ClassifierState[] }> {
  const { data, split, warnings, train, test } = loaded;
  wantsThreshold(settings, data.multiLabel ? 2 : train.classes.length);
  const kernel = announceKernel(control);
  const fitter = new Fitter(train, settings.seed);
  const correlations = summariseCorrelations(await fitter.select(configs[0].maxCorrelation, control));
  const trained = [];
  for (const config of configs) trained.push(await trainOne(config, fitter, loaded, settings, control));
  const baseline = test ? await scoreBaseline(trained[0].state.shares, test, control) : null;
  // Every model has the same training rows, so one warning serves, and shared ids have been reported already.
  const overlaps = warnings.some(({ kind }) => kind === "shared ids") ? [] : trained[0].warnings;
  for (const { message } of overlaps) control.onNotice?.(message);
  return {
    result: {
      data: { ...data, ...correlations },
      kernel,
      seed: settings.seed,
      split,
      warnings: [...warnings, ...overlaps],
      baseline,
      models: trained.map(({ result }) => result),
    },
    states: trained.map(({ state }) => state),
  };
}
