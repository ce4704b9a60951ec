// A model that the user wrote, fitted and scored on the same rows as Earmark's own.
import { access } from "node:fs/promises";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { z } from "zod";
import { getRow } from "../../compute/sparse.js";
import { type Control, startTimer } from "../../core/control.js";
import { errorMessage, explainFileError, InputError, OptionError } from "../../core/errors.js";
import { formatCount, quote } from "../../core/text.js";
import { MAX_VALUE } from "../data/matrix.js";
import type { Listener } from "../models/kind.js";
import type { NamedScores } from "./comparison.js";
import { scoreEvalSet } from "./evaluate.js";
import { createModelRanker } from "./rankers.js";
import type { EvalContext } from "./report.js";

/** One person's songs, as rising positions in {@link TrainingPlays.items}, with their counts or ratings. */
export interface PlayHistory {
  indices: Int32Array;
  values: Float32Array;
}

/** The training rows, which a {@link CustomModel} may keep and change. */
export interface TrainingPlays {
  /** The ids of the users, and of the songs. */
  users: string[];
  items: string[];
  /** One for each of `users`. Under a split by time, some are empty. */
  histories: PlayHistory[];
  /** Whether the values are ratings. */
  explicit: boolean;
}

/**
 * Gives a score for each of the training songs: higher is better, and with ratings it is the predicted rating.
 * `user` is a position in {@link TrainingPlays.users}, and is absent for someone whom training never saw.
 */
export type CustomScorer = (listener: { user?: number; history: PlayHistory }) => ArrayLike<number>;

/** A recommender of your own, to evaluate beside Earmark's. It runs on the calling thread, and is not saved. */
export interface CustomModel {
  name: string;
  /** Learns from the training rows. */
  fit: (plays: TrainingPlays) => CustomScorer | Promise<CustomScorer>;
}

const SHAPE = "an object with a name and a fit function";

function isCustomModel(value: unknown): value is CustomModel {
  const { name, fit } = Object(value) as Partial<CustomModel>;
  return typeof name === "string" && name !== "" && typeof fit === "function";
}

const REFUSAL = { error: `must be ${SHAPE}, or the path of a module that exports one` };
const source = z.custom<CustomModel | string>(
  (value) => isCustomModel(value) || (typeof value === "string" && value !== ""),
  REFUSAL,
);

export const customModelOption = z
  .union([source, z.array(source)], REFUSAL)
  .optional()
  .meta({ value: "FILE", repeated: true })
  .describe("your own model to score beside these: { name, fit }, or a module whose default export that is");

async function importModel(path: string): Promise<CustomModel> {
  await access(path).catch((error: unknown) => {
    throw explainFileError(error, "read", path);
  });
  const module = (await import(pathToFileURL(resolve(path)).href).catch((error: unknown) => {
    throw new InputError(`Cannot load ${path}: ${errorMessage(error)}`, { cause: error });
  })) as { default?: unknown };
  if (isCustomModel(module.default)) return module.default;
  throw new InputError(`${path} has no model. Its default export must be ${SHAPE}.`);
}

/** `taken` has the names of the other models. */
export async function loadCustomModels(
  sources: z.output<typeof customModelOption>,
  taken: string[],
): Promise<CustomModel[]> {
  const models: CustomModel[] = [];
  for (const each of [sources ?? []].flat()) {
    const model = typeof each === "string" ? await importModel(each) : each;
    if ([...taken, ...models.map(({ name }) => name)].includes(model.name))
      throw new OptionError(
        "customModel",
        `has the name ${quote(model.name)}, as another model does. Rename it.`,
      );
    models.push(model);
  }
  return models;
}

const copyHistory = ({ indices, values }: PlayHistory): PlayHistory => ({
  indices: indices.slice(),
  values: values.slice(),
});

function explainFailure({ name }: CustomModel, error: unknown): InputError {
  return new InputError(`The model ${quote(name)} failed: ${errorMessage(error)}`, { cause: error });
}

async function fitCustomModel(model: CustomModel, plays: TrainingPlays): Promise<CustomScorer> {
  try {
    const scorer = await model.fit(plays);
    if (typeof scorer === "function") return scorer;
    throw new Error("its fit must return a function from a listener to a score for each song.");
  } catch (error) {
    throw explainFailure(model, error);
  }
}

/** Evaluation marks the songs that it leaves out with −∞, so a model's own scores are kept finite. */
function copyScores(scores: ArrayLike<number> | undefined, out: Float32Array): void {
  if (scores?.length !== out.length)
    throw new Error(
      `it must return an array of ${formatCount(out.length)} scores, one for each song, and not a promise.`,
    );
  for (let song = 0; song < out.length; song++) {
    out[song] = Math.max(-MAX_VALUE, Math.min(MAX_VALUE, scores[song]));
    if (Number.isNaN(out[song]))
      throw new Error(`its score at position ${song} is ${String(scores[song])}, not a number.`);
  }
}

export async function evaluateCustomModel(
  model: CustomModel,
  { split, evalSet, request }: EvalContext,
  control: Control,
): Promise<NamedScores & { seconds: { fit: number; evaluate: number } }> {
  const { matrix, explicit } = evalSet.data.feedback;
  const plays = {
    users: Array.from({ length: matrix.rows }, (_, row) => (split.trainUserAt ?? split.userAt)(row)),
    items: Array.from({ length: matrix.columns }, (_, column) => split.itemAt(column)),
    histories: Array.from({ length: matrix.rows }, (_, row) => copyHistory(getRow(matrix, row))),
    explicit,
  };
  const fitTimer = startTimer();
  const score = await fitCustomModel(model, plays);
  const fit = fitTimer();
  function scoreItems({ user, history }: Listener, out: Float32Array): void {
    try {
      copyScores(score({ user, history: copyHistory(history) }), out);
    } catch (error) {
      throw explainFailure(model, error);
    }
  }
  const ranker = createModelRanker({ scoreItems, scoreUsers: () => {} }, matrix.columns);
  const evaluateTimer = startTimer();
  const scores = await scoreEvalSet(ranker, evalSet, request, control, `Evaluating ${model.name}`);
  return { ...scores, name: model.name, seconds: { fit, evaluate: evaluateTimer() } };
}
