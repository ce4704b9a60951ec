// `auto`: search on a validation split of the training data, then fit what was chosen on all of it.
import { z } from "zod";
import type { Control } from "../../core/control.js";
import { OptionError } from "../../core/errors.js";
import { budgetOption } from "../../tuning/budget.js";
import { choiceOption, formatChoice, normaliseWeights } from "../../tuning/choice.js";
import { defaultMetric, isRatingMetric, metricOption } from "../evaluate/metric-keys.js";
import type { Stored } from "../../store/stored.js";
import {
  type Blend,
  createBlendScorer,
  findRatingScale,
  IDENTITY_CALIBRATION,
  updateBlend,
} from "../models/blend.js";
import { defineModel, type Feedback } from "../models/kind.js";
import { type DataProfile, profileData } from "../models/profile.js";
import { baseModels, findBaseModel } from "../models/table.js";
import { calibrateAll } from "./blending.js";
import { type Choice, describeChoice, parseChoice, resolveConfig } from "./choice.js";
import { type ModelSpace, search, type SearchResult } from "./search.js";
import { validateAndFit } from "./validate.js";

const searchable = baseModels.filter((kind) => kind.searchSpace !== undefined);

const options = z.object({
  budget: budgetOption,
  metric: metricOption.optional().describe("what the search aims at (default: ndcg@10; with ratings, rmse)"),
  among: z
    .array(z.enum(searchable.map(({ name }) => name)))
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

function listSearchSpaces(profile: DataProfile, { among }: AutoOptions): ModelSpace[] {
  return searchable.flatMap(({ name }) => {
    const space = findBaseModel(name).searchSpace?.(profile);
    return space && (among ? among.includes(name) : !space.isTooSlow) ? [{ ...space, model: name }] : [];
  });
}

async function choose(
  feedback: Feedback,
  settings: AutoOptions,
  seed: number,
  control: Control,
): Promise<[Choice, Partial<AutoDetails>]> {
  if (settings.choice !== undefined) return [parseChoice(settings.choice, feedback.explicit), {}];
  const { budget, blend, metric = defaultMetric(feedback.explicit) } = settings;
  const profile = await profileData(feedback, control);
  const spaces = listSearchSpaces(profile, settings);
  const { choice, ...result } = await search(
    feedback,
    { spaces, profile, metric, budget, blend, seed },
    control,
  );
  const fallback = spaces[0].model;
  if (!choice) {
    const cause =
      result.validation.scoredUsers > 0
        ? "No trial finished within the budget; raise `budget`."
        : "There is too little data to compare models on.";
    control.onNotice?.(`${cause} auto uses ${fallback} with its defaults.`);
  }
  return [choice ?? [{ model: fallback, options: {}, weight: 1 }], { metric, ...result }];
}

async function fitChoice(choice: Choice, feedback: Feedback, seed: number, control: Control): Promise<Blend> {
  const fits = [];
  for (const { weight, ...config } of choice) {
    const settings = resolveConfig(config, feedback.explicit);
    const { state } = await validateAndFit(findBaseModel(config.model), feedback, settings, seed, control);
    fits.push({ model: config.model, state, options: settings as Record<string, Stored>, weight });
  }
  const calibrations = fits.length > 1 ? await calibrateAll(fits, feedback, control) : [IDENTITY_CALIBRATION];
  const members = fits.map((fit, at) => ({ ...fit, calibration: calibrations[at] }));
  return { members: members.sort((a, b) => b.weight - a.weight), ratingScale: findRatingScale(feedback) };
}

export const auto = defineModel({
  name: "auto",
  options,
  settings: resolveAutoOptions,
  async fit(feedback, given, seed, control) {
    const [choice, result] = await choose(
      feedback,
      resolveAutoOptions(given, feedback.explicit),
      seed,
      control,
    );
    const shares = normaliseWeights(choice);
    const details: AutoDetails = { chosen: describeChoice(shares), choice: formatChoice(choice), ...result };
    return {
      state: await fitChoice(shares, feedback, seed, control),
      details,
      foundOptions: { choice: details.choice },
    };
  },
  update: updateBlend,
  scorer: createBlendScorer,
});
