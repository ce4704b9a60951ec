// From a call's options to the models that it asks for, checked before any data is read.
import { z } from "zod";
import { OptionError } from "../core/errors.js";
import { distributeOptions, type OptionSchema, splitOptions } from "../core/options.js";
import { parseBlend } from "./auto/choice.js";
import { BALANCES } from "./data/balance.js";
import { maxCorrelationOption } from "./data/select-features.js";
import type { EstimatorConfig } from "./fit.js";
import { autoOptions, findGenreModel, localModels } from "./models/table.js";
import type { Engine } from "./state.js";

const modelName = z.enum([...localModels.map(({ name }) => name), "auto"]);
export const balanceName = z.enum(BALANCES);

export const classifierConfigOptions = z.object({
  model: z
    .union([modelName, z.array(modelName).min(1)])
    .default("logistic")
    .describe("the model, or several to compare; audio defaults to svm"),
  engine: z.enum(["local", "mljs"]).default("local").describe("whose code fits the models"),
  balance: z
    .union([balanceName, z.array(balanceName).min(1)])
    .default("down")
    .describe("how classes are evened out, or several ways to compare; audio defaults to weight"),
  maxCorrelation: maxCorrelationOption,
});

/** One classifier to train. Its `model` may be `auto`, which stands for estimators that are yet to be chosen. */
export interface ClassifierConfig extends Omit<EstimatorConfig, "weight"> {
  /** The model's name, and its balance where several are compared. */
  name: string;
}

/** The options that a model takes. */
function modelSchema(model: string, engine: Engine): { name: string; options: OptionSchema } {
  if (model === "auto" && engine === "local") return { name: model, options: autoOptions };
  return {
    name: engine === "local" ? model : `${engine} ${model}`,
    options: findGenreModel(model, engine).options,
  };
}

function requireDistinct<Value extends string>(option: string, given: Value | Value[]): Value[] {
  const values = typeof given === "string" ? [given] : given;
  const repeated = values.find((value, at) => values.indexOf(value) !== at);
  if (repeated === undefined) return values;
  throw new OptionError(option, `names ${repeated} twice. Name each once.`);
}

export function parseClassifierConfigs(
  { engine, maxCorrelation, ...chosen }: z.output<typeof classifierConfigOptions>,
  given: object,
): ClassifierConfig[] {
  const [models, balances] = [
    requireDistinct("model", chosen.model),
    requireDistinct("balance", chosen.balance),
  ];
  const ownOptions = distributeOptions(
    models.map((model) => modelSchema(model, engine)),
    given,
  );
  for (const { choice } of ownOptions) if (typeof choice === "string") parseBlend(choice);
  return models.flatMap((model, at) =>
    balances.map((balance) => {
      const name = balances.length > 1 ? `${model}-${balance}` : model;
      return { name, model, engine, options: ownOptions[at], balance, maxCorrelation };
    }),
  );
}

/** The default model depends on the data, so an option of either default, given with no model, asks for that one. */
export function implyModel(given: object): "logistic" | "svm" | undefined {
  return (["logistic", "svm"] as const).find(
    (name) => Object.keys(splitOptions(findGenreModel(name).options, given)[0]).length > 0,
  );
}

/**
 * The defaults for audio features, which come as hundreds of rows by hundreds of columns: too few rows to discard
 * any, or to tell which of two correlated columns matters.
 */
export function chooseAudioDefaults(engine: Engine, given: object): z.input<typeof classifierConfigOptions> {
  if (engine !== "local") return { maxCorrelation: 1 };
  return { model: implyModel(given) ?? "svm", balance: "weight", maxCorrelation: 1 };
}
