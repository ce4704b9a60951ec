// `auto`: search on a validation split of the training data, then fit what was chosen on all of it.
import { z } from "zod";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { OptionError } from "../../core/errors.js";
import { budgetOption } from "../../tuning/budget.js";
import { choiceOption, formatChoice, normaliseWeights } from "../../tuning/choice.js";
import { columnCounts } from "../data/select.js";
import { defaultMetric, isRatingMetric, metricOption } from "../evaluate/metric-keys.js";
import type { Feedback, RecsModelKind } from "../models/kind.js";
import {
  IDENTITY_CALIBRATION,
  type Blend,
  createBlendScorer,
  calibrationTask,
  type BlendComponent,
  findRatingScale,
} from "./blend.js";
import { type Choice, describeChoice, findBaseModel, parseChoice, resolveConfig } from "./choice.js";
import { type SearchSpace, listSearchSpaces } from "./ladders.js";
import { type SearchResult, search } from "./search.js";

const options = z.object({
  budget: budgetOption,
  metric: metricOption.optional().describe("what the search aims at (default: ndcg@10; with ratings, rmse)"),
  among: z
    .array(z.enum(["als", "ease", "item-knn", "user-knn", "popular"]))
    .min(1)
    .optional()
    .describe("the models to search (default: all that suit the data)"),
  blend: z.boolean().default(true).describe("allow a blend of several models"),
  choice: choiceOption,
});

type AutoOptions = z.output<typeof options>;

/** What `auto` has to tell. All but the first two are absent when it was given its choice. */
export type AutoDetails = Partial<Omit<SearchResult, "choice">> & {
  /** In words. */
  chosen: string;
  /** The value of the `choice` option that fits the same model again. */
  choice: string;
  metric?: string;
};

/** Finding every user's neighbours takes Σ listeners² steps; past this many it would dwarf the other fits. */
const MOST_USER_KNN_STEPS = 2e10;

function resolveAutoOptions(settings: AutoOptions, explicit: boolean): AutoOptions {
  const metric = settings.metric ?? defaultMetric(explicit);
  if (!explicit && isRatingMetric(metric)) {
    throw new OptionError(
      "metric",
      `can be ${metric} only with ratings. Add \`explicit\`, or choose a ranking metric.`,
    );
  }
  for (const model of settings.among ?? []) resolveConfig({ model, options: {} }, explicit);
  if (settings.choice !== undefined) parseChoice(settings.choice, explicit);
  return { ...settings, metric };
}

async function selectSearchSpaces(
  { matrix, explicit }: Feedback,
  { among }: AutoOptions,
  control: Control,
): Promise<SearchSpace[]> {
  const families = listSearchSpaces({ matrix, explicit });
  if (among) return families.filter(({ model }) => among.some((name) => name === model));
  const steps = (await columnCounts(matrix, {}, control)).reduce((total, count) => total + count ** 2, 0);
  return families.filter(({ model }) => model !== "user-knn" || steps <= MOST_USER_KNN_STEPS);
}

async function choose(
  feedback: Feedback,
  settings: AutoOptions,
  seed: number,
  control: Control,
): Promise<[Choice, object]> {
  if (settings.choice !== undefined) return [parseChoice(settings.choice, feedback.explicit), {}];
  const { budget, blend, metric = defaultMetric(feedback.explicit) } = settings;
  const families = await selectSearchSpaces(feedback, settings, control);
  const { choice, ...findings } = await search(feedback, { families, metric, budget, blend, seed }, control);
  const fallback = families[0].model;
  if (!choice) {
    const cause = findings.isCutShort
      ? "No trial finished within the budget; raise `budget`."
      : "There is too little data to compare models on.";
    control.onNotice?.(`${cause} auto uses ${fallback} with its defaults.`);
  }
  return [choice ?? [{ model: fallback, options: {}, weight: 1 }], { metric, ...findings }];
}

async function fitChoice(choice: Choice, feedback: Feedback, seed: number, control: Control): Promise<Blend> {
  const members: BlendComponent[] = [];
  for (const { weight, ...recipe } of choice) {
    const { model } = recipe;
    const { state } = await findBaseModel(model).fit(
      feedback,
      resolveConfig(recipe, feedback.explicit),
      seed,
      control,
    );
    const calibration =
      choice.length > 1
        ? await runTask(calibrationTask, { model, state, feedback }, control)
        : IDENTITY_CALIBRATION;
    members.push({ model, state, weight, calibration });
  }
  return { members: members.sort((a, b) => b.weight - a.weight), ratingScale: findRatingScale(feedback) };
}

export const auto: RecsModelKind<typeof options, Blend> = {
  name: "auto",
  options,
  settings: resolveAutoOptions,
  async fit(feedback, settings, seed, control) {
    const [choice, findings] = await choose(
      feedback,
      resolveAutoOptions(settings, feedback.explicit),
      seed,
      control,
    );
    const shares = normaliseWeights(choice);
    const details: AutoDetails = {
      chosen: describeChoice(shares),
      choice: formatChoice(choice),
      ...findings,
    };
    return { state: await fitChoice(shares, feedback, seed, control), details };
  },
  scorer: createBlendScorer,
};
