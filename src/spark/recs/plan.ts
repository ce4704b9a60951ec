// What `recs train` can ask of Spark, checked before Spark starts.
import { z } from "zod";
import { contentOptions } from "../../recs/content/options.js";
import { OptionError } from "../../core/errors.js";
import { holdoutOption, parseOptions, seedOption, splitOptions } from "../../core/options.js";
import { playsReadOptions } from "../../io/readers/plays.js";
import { cleaningOptions, resolveDataSettings, valueOptions } from "../../recs/data/options.js";
import { dataOptions, testOption } from "../../recs/data/prepare.js";
import { itemOptions } from "../../recs/data/sources.js";
import { evaluationOptions } from "../../recs/evaluate/metric-keys.js";
import { alsOptions, type AlsSettings } from "../../recs/models/als/options.js";
import { recsModels } from "../../recs/all-models.js";
import { modelOption } from "../../recs/model-config.js";
import { sparkSettings } from "../als/factors.js";
import {
  requireAddress,
  unsupportedOption,
  clusterOptions,
  clusterOutputOptions,
  parseSupportedOptions,
} from "../options.js";
import { supportedReadOptions } from "../tables.js";

const jobOptions = z.object({
  ...clusterOptions.shape,
  ...clusterOutputOptions.shape,
  ...supportedReadOptions.shape,
  ...playsReadOptions.pick({ userColumn: true, itemColumn: true, valueColumn: true, timeColumn: true }).shape,
  ...itemOptions.shape,
  ...valueOptions.shape,
  ...cleaningOptions.shape,
  ...evaluationOptions.omit({ newArtists: true }).shape,
  // Spark's rules never use the catalogue, so either value holds.
  ...contentOptions.shape,
  model: modelOption,
  holdout: holdoutOption,
  test: testOption,
  seed: seedOption,
});

const supportedAlsOptions = alsOptions.omit({ cgSteps: true, loss: true });

export type SparkRecsSettings = z.output<typeof jobOptions>;

export interface SparkRecsJob {
  settings: SparkRecsSettings;
  als: AlsSettings;
  explicit: boolean;
}

export function planRecs(given: object): SparkRecsJob {
  const local = [dataOptions, evaluationOptions, ...recsModels.map(({ options }) => options)];
  const { model = "als" } = given as { model?: unknown };
  if (String(model) !== "als")
    throw new OptionError("model", `must be als on Spark, but is ${JSON.stringify(model)}.`);
  const [forAls, others] = splitOptions(
    supportedAlsOptions,
    parseSupportedOptions(given, [jobOptions, supportedAlsOptions], local),
  );
  const settings = resolveDataSettings(parseOptions(jobOptions, others, "the Spark engine"));
  if (settings.test !== undefined) requireAddress(settings.test, "the test table");
  const explicit = settings.explicit || settings.scaleTo !== undefined;
  const als = sparkSettings(forAls, explicit);
  for (const [option, value] of [
    ["rules", "spark"],
    ["solver", "exact"],
    ["regExponent", 1],
  ] as const) {
    if (als[option] !== value) throw unsupportedOption(option, `can only be ${value}`);
  }
  if (als.confidence === "bm25") throw unsupportedOption("confidence", "cannot be bm25");
  return { settings, als, explicit };
}
