// A grid of settings, scored by stratified cross-validation on the training rows.
import { z } from "zod";
import type { Control } from "../core/control.js";
import { InputError } from "../core/errors.js";
import { parseOptions, splitOptions } from "../core/options.js";
import { type FoldSummary, summariseScores } from "../tuning/folds.js";
import { expandGrid, type Grid, type GridTrial, requireTunable, tuningOptions } from "../tuning/grid.js";
import { crossValidate, makeValidationFolds } from "./evaluate/cross-validate.js";
import type { Dataset } from "./data/dataset.js";
import { maxCorrelationOption } from "./data/select-features.js";
import { balancedDecision } from "./decision.js";
import { scoreProbabilities } from "./evaluate/score.js";
import { findGenreModel } from "./models/table.js";
import { balanceName, type ClassifierConfig } from "./config.js";

const METRICS = ["logLoss", "accuracy", "balancedAccuracy", "f1", "auroc", "averagePrecision"] as const;
type Metric = (typeof METRICS)[number];

export const genreTuningOptions = tuningOptions.extend({
  metric: z.enum(METRICS).default("logLoss").describe("what picks the winner"),
});

/** What a grid may vary besides a model's own options. */
const pipelineOptions = z.object({ balance: balanceName, maxCorrelation: maxCorrelationOption });

export interface GenreTuning {
  metric: Metric;
  folds: number;
  /** Best first; the first is the one that was refitted. */
  trials: GridTrial<Metric>[];
}

interface GridPoint {
  config: ClassifierConfig;
  varied: Record<string, unknown>;
}

function makeGridPoint(config: ClassifierConfig, varied: Record<string, unknown>): GridPoint {
  const [pipeline, own] = splitOptions(pipelineOptions, varied);
  const { balance, maxCorrelation } = config;
  const options = parseOptions(findGenreModel(config.model, config.engine).options, {
    ...config.options,
    ...own,
  });
  const shared = parseOptions(pipelineOptions, { balance, maxCorrelation, ...pipeline });
  return {
    config: { ...config, ...shared, options, name: config.model },
    varied: { ...(config.name !== config.model && { balance }), ...varied },
  };
}

/** Each config at each of the grid's settings that it takes. Refuses a grid that is wrong, with no need of data. */
export function expandGridPoints(configs: ClassifierConfig[], grid: Grid): GridPoint[] {
  const listOptionNames = ({ model, engine }: ClassifierConfig): string[] =>
    Object.keys({ ...findGenreModel(model, engine).options.shape, ...pipelineOptions.shape });
  requireTunable(
    configs.map(({ model }) => model),
    grid,
    () => configs.flatMap(listOptionNames),
  );
  return configs.flatMap((config) => {
    const own = Object.entries(grid).filter(([name]) => listOptionNames(config).includes(name));
    return expandGrid(Object.fromEntries(own)).map((setting) => makeGridPoint(config, setting));
  });
}

/** The settings that each model suggests for this data. Options that were `given` stay as they are. */
export function suggestGridPoints(
  configs: ClassifierConfig[],
  given: Record<string, unknown>,
  train: Dataset,
): GridPoint[] {
  const shape = { rows: train.rows.length, features: train.columns.length, classes: train.classes.length };
  return configs.flatMap((config) =>
    findGenreModel(config.model, config.engine)
      .searchSpace(shape)
      .map((setting) =>
        makeGridPoint(
          config,
          Object.fromEntries(Object.entries(setting).filter(([name]) => given[name] === undefined)),
        ),
      ),
  );
}

export async function tune(
  train: Dataset,
  given: GridPoint[],
  { folds: foldCount, metric, seed }: { folds: number; metric: Metric; seed: number },
  control: Control,
): Promise<{ winner: ClassifierConfig; tuning: GenreTuning }> {
  const points = [...new Map(given.map((each) => [JSON.stringify(each.config), each])).values()];
  const scores = await crossValidate(
    points.map(({ config }) => [{ ...config, weight: 1 }]),
    makeValidationFolds({ train, seed }, foldCount),
    async ({ candidate, fitter, test, probabilities, seconds }) => {
      const decision = balancedDecision(train.classes, fitter.counts, points[candidate].config.balance);
      const { metrics } = await scoreProbabilities(probabilities, decision, test, control);
      return { values: METRICS.map((name) => metrics[name]), seconds };
    },
    control,
    "Cross-validating",
  );

  const ranked = points.map(({ config, varied }, at) => {
    const own = scores[at];
    const spreads = METRICS.map((name, m) => [name, summariseScores(own.map(({ values }) => values[m]))]);
    const metrics = Object.fromEntries(spreads) as Record<Metric, FoldSummary>;
    const seconds = own.reduce((total, score) => total + score.seconds, 0);
    const { mean } = metrics[metric];
    if (mean === null) {
      throw new InputError(
        `No fold has the rows to define ${metric}. Use fewer \`folds\` or another \`metric\`.`,
      );
    }
    return {
      config,
      cost: metric === "logLoss" ? mean : -mean,
      trial: { model: config.model, options: varied, metrics, seconds },
    };
  });
  ranked.sort((a, b) => a.cost - b.cost);
  return {
    winner: ranked[0].config,
    tuning: { metric, folds: foldCount, trials: ranked.map(({ trial }) => trial) },
  };
}
