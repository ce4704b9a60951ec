// What `genre train` can ask of Spark, checked before Spark starts.
import { z } from "zod";
import { OptionError } from "../../core/errors.js";
import { distributeOptions, parseOptions, splitOptions } from "../../core/options.js";
import { quote } from "../../core/text.js";
import type { Balance } from "../../genre/data/balance.js";
import { datasetOptions } from "../../genre/data/load.js";
import { labelOptions, sourceOptions } from "../../genre/data/sources.js";
import { evaluationOptions } from "../../genre/evaluate/score.js";
import { autoOptions, genreModels } from "../../genre/models/table.js";
import { classifierConfigOptions, parseClassifierConfigs } from "../../genre/config.js";
import { thresholdOptions } from "../../genre/threshold.js";
import { featuresReadOptions } from "../../io/readers/feature-roles.js";
import { requireAddress, unsupportedOption, clusterOptions, parseSupportedOptions } from "../options.js";
import { supportedReadOptions } from "../tables.js";
import { type Estimator, estimators } from "./estimators.js";

const jobOptions = z.object({
  ...classifierConfigOptions.shape,
  ...clusterOptions.shape,
  ...supportedReadOptions.shape,
  ...featuresReadOptions.pick({ idColumn: true, labelColumn: true, textColumns: true }).shape,
  labels: labelOptions.shape.labels,
  ...datasetOptions.pick({ target: true, columns: true, exclude: true, minClassSize: true }).shape,
  ...datasetOptions.pick({ holdout: true, test: true, seed: true }).shape,
  threshold: thresholdOptions.shape.threshold,
});

export type SparkGenreSettings = z.output<typeof jobOptions>;

export interface SparkClassifierConfig {
  name: string;
  estimator: Estimator;
  options: Record<string, unknown>;
  balance: Balance;
}

export interface GenreJob {
  settings: SparkGenreSettings;
  plans: SparkClassifierConfig[];
}

function findEstimator(model: string): Estimator {
  const found = estimators.find(({ name }) => name === model);
  if (found) return found;
  throw new OptionError("model", `must be logistic, tree or forest on Spark, but is ${quote(model)}.`);
}

export function planGenre(given: object): GenreJob {
  const chosen = [(given as { model?: string | string[] }).model ?? "logistic"]
    .flat()
    .map(String)
    .map(findEstimator);
  const local = [sourceOptions, datasetOptions, thresholdOptions, evaluationOptions, autoOptions];
  const honoured = parseSupportedOptions(
    given,
    [jobOptions, ...estimators.map(({ options }) => options)],
    [...local, ...genreModels.local.map(({ options }) => options)],
  );
  const [common, forModels] = splitOptions(jobOptions, honoured);
  const settings = parseOptions(jobOptions, common);
  if (settings.threshold === "f1") throw unsupportedOption("threshold", "can only be a number");
  if (settings.labels !== undefined) requireAddress(settings.labels, "the table of labels");
  if (settings.test !== undefined) requireAddress(settings.test, "the test table");
  const dealt = distributeOptions(chosen, forModels);
  const plans = parseClassifierConfigs({ ...settings, engine: "local" }, {}).map(
    ({ name, model, balance }) => {
      const estimator = findEstimator(model);
      return { name, estimator, options: dealt[chosen.indexOf(estimator)], balance };
    },
  );
  return { settings, plans };
}
