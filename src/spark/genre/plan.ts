// What `genre train` can ask of Spark, checked before Spark starts.
import { z } from "zod";
import { OptionError } from "../../core/errors.js";
import { dealOptions, parseOptions, splitOptions } from "../../core/options.js";
import { quote } from "../../core/text.js";
import { autoOptions } from "../../genre/auto/choice.js";
import type { Balance } from "../../genre/data/balance.js";
import { datasetOptions } from "../../genre/data/load.js";
import { labelOptions, sourceOptions } from "../../genre/data/sources.js";
import { evaluationOptions } from "../../genre/evaluate.js";
import { genreModels } from "../../genre/models/table.js";
import { planOptions, plansOf } from "../../genre/plan.js";
import { thresholdOptions } from "../../genre/threshold.js";
import { featuresReadOptions } from "../../io/read-features.js";
import { addressOf, cannotHonour, clusterOptions, honouredOnly } from "../options.js";
import { honouredReading } from "../tables.js";
import { type Estimator, estimators } from "./estimators.js";

const jobOptions = z.object({
  ...planOptions.shape,
  ...clusterOptions.shape,
  ...honouredReading.shape,
  ...featuresReadOptions.pick({ idColumn: true, labelColumn: true, textColumns: true }).shape,
  ...labelOptions.shape,
  ...datasetOptions.pick({ target: true, columns: true, exclude: true, minClassSize: true }).shape,
  ...datasetOptions.pick({ holdout: true, test: true, seed: true }).shape,
  threshold: thresholdOptions.shape.threshold,
});

export type GenreSettings = z.output<typeof jobOptions>;

export interface GenrePlan {
  name: string;
  estimator: Estimator;
  options: Record<string, unknown>;
  balance: Balance;
}

export interface GenreJob {
  settings: GenreSettings;
  plans: GenrePlan[];
}

function estimatorNamed(model: string): Estimator {
  const found = estimators.find(({ name }) => name === model);
  if (found) return found;
  throw new OptionError("model", `must be logistic, tree or forest on Spark, but is ${quote(model)}.`);
}

export function planGenre(given: object): GenreJob {
  const chosen = [(given as { model?: string | string[] }).model ?? "logistic"]
    .flat()
    .map(String)
    .map(estimatorNamed);
  const local = [sourceOptions, datasetOptions, thresholdOptions, evaluationOptions, autoOptions];
  const honoured = honouredOnly(
    given,
    [jobOptions, ...estimators.map(({ options }) => options)],
    [...local, ...genreModels.local.map(({ options }) => options)],
  );
  const [common, forModels] = splitOptions(jobOptions, honoured);
  const settings = parseOptions(jobOptions, common);
  if (settings.threshold === "f1") throw cannotHonour("threshold", "can only be a number");
  if (settings.labels !== undefined) addressOf(settings.labels, "the table of labels");
  if (settings.test !== undefined) addressOf(settings.test, "the test table");
  const dealt = dealOptions(chosen, forModels);
  const plans = plansOf({ ...settings, engine: "local" }, {}).map(({ name, model, balance }) => {
    const estimator = estimatorNamed(model);
    return { name, estimator, options: dealt[chosen.indexOf(estimator)], balance };
  });
  return { settings, plans };
}
