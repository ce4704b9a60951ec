// EASE (Steck, "Embarrassingly Shallow Autoencoders for Sparse Data", 2019), in the form that suits the data's shape.
import { z } from "zod";
import { transpose } from "../../../compute/sparse.js";
import { runTask } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { requireMemory, sequence, sharedArray } from "../../../core/memory.js";
import { OptionError } from "../../../core/errors.js";
import type { Feedback, RecsModelKind, Scorer } from "../kind.js";
import { PLAIN_COSINE, similarityQueries } from "../neighbours/similarity.js";
import { type WeightTable, weightTableScorer } from "../neighbours/weight-table.js";
import { countPowerOption, noveltyOption } from "../signal.js";
import { approximateWeights } from "./approximate.js";
import { type ByItems, byItemsScorer, weightsTask } from "./by-items.js";
import { type ByUsers, byUsersScorer, packTask } from "./by-users.js";
import { fillBlocks, type Vectors } from "./gram-blocks.js";
import { sweepOnAllCores } from "./invert.js";
import { type Problem, problemTask } from "./problem.js";

const options = z.object({
  reg: z.number().min(0).max(1e12).default(40).describe("penalty on every song's squared weights"),
  popularityReg: z
    .number()
    .min(0)
    .max(1e6)
    .default(1)
    .describe("more penalty for each listener that a song has"),
  novelty: noveltyOption.default(0.15),
  countPower: countPowerOption,
  exactLimit: z
    .int()
    .min(0)
    .max(46_000)
    .default(10_000)
    .describe("solve exactly if there are at most this many users, or songs; otherwise approximate"),
  blockSize: z
    .int()
    .min(2)
    .max(16_384)
    .default(512)
    .describe("when approximating, how many songs each is regressed on"),
});

type Settings = z.output<typeof options>;

export type EaseState = ByItems | ByUsers | (WeightTable & { form: "sparse" });

function settingsOf(settings: Settings, explicit: boolean): Settings {
  if (explicit) {
    throw new OptionError(
      "explicit",
      "does not suit the ease model, which ranks songs and predicts no ratings. " +
        "Leave it out to treat every rated song as played, or choose als, item-knn or user-knn.",
    );
  }
  return settings;
}

/** Minus the inverse of I plus the vectors' inner products, as the lower triangle of a square. */
async function invertGram(source: Vectors, control: Control): Promise<Float32Array> {
  const size = source.vectors.rows;
  requireMemory(6 * size ** 2, "Exact EASE", "Lower --exact-limit, so that it is approximated.");
  const matrix = sharedArray(Float32Array, size ** 2);
  await fillBlocks(source, [{ members: sequence(size), matrix }], control);
  await sweepOnAllCores(matrix, size, control);
  return matrix;
}

async function denseWeights({ byUser, byItem, ...scales }: Problem, control: Control): Promise<Float32Array> {
  const matrix = await invertGram({ vectors: byItem, coordinates: byUser }, control);
  await runTask(weightsTask, { matrix, ...scales }, control);
  return matrix;
}

/** The model as song-to-song weights, sparse or dense; undefined if dense ones would exceed `mostBytes`. */
export async function itemWeightsOf(
  state: EaseState,
  { matrix }: Feedback,
  mostBytes: number,
  control: Control,
): Promise<Exclude<EaseState, ByUsers> | undefined> {
  if (state.form === "sparse") return state;
  if (4 * matrix.columns ** 2 > mostBytes) return undefined;
  if (state.form === "items") return state;
  const { signal, values, inputScales, outputScales } = state;
  const byUser = { ...matrix, values };
  const dense = await denseWeights({ byUser, byItem: transpose(byUser), inputScales, outputScales }, control);
  return { form: "items", signal, dense };
}

async function fitEase(
  { matrix: plays }: Feedback,
  settings: Settings,
  control: Control,
): Promise<EaseState> {
  const problem = await runTask(problemTask, { matrix: plays, penalties: settings }, control);
  const { byUser, byItem, ...scales } = problem;
  const signal = { countPower: settings.countPower };
  if (Math.min(plays.rows, plays.columns) > settings.exactLimit) {
    return {
      form: "sparse",
      signal,
      weights: await approximateWeights(problem, settings.blockSize, control),
    };
  }
  if (plays.columns <= plays.rows)
    return { form: "items", signal, dense: await denseWeights(problem, control) };
  const matrix = await invertGram({ vectors: byUser, coordinates: byItem }, control);
  const inverse = await runTask(packTask, { matrix, byItem }, control);
  return { form: "users", signal, values: byUser.values, ...scales, ...inverse };
}

function formScorer(state: EaseState, feedback: Feedback): Scorer {
  if (state.form === "sparse") return weightTableScorer(state, feedback);
  return state.form === "items" ? byItemsScorer(state, feedback) : byUsersScorer(state, feedback);
}

export const ease: RecsModelKind<typeof options, EaseState> = {
  name: "ease",
  options,
  settings: settingsOf,
  async fit(feedback, settings, _seed, control) {
    const state = await fitEase(feedback, settingsOf(settings, feedback.explicit), control);
    return { state, details: { exact: state.form !== "sparse" } };
  },
  scorer: (state, feedback) => ({
    ...formScorer(state, feedback),
    ...similarityQueries(state.signal, feedback.matrix, PLAIN_COSINE),
  }),
};
