import type { Control } from "../../../core/control.js";
import type { Grid } from "../../../tuning/grid.js";
import { defineModel, type Feedback } from "../kind.js";
import { fitAls } from "./fit.js";
import { alsOptions, type AlsOptions, type AlsSettings } from "./options.js";
import { isAdaptive, withDefaults } from "./rules.js";
import { createAlsScorer } from "./scorer.js";
import { createSearchSpace, validateOptions } from "./search.js";
import type { AlsState } from "./state.js";
import { updateAls } from "./update.js";

const ADAPTIVE_OPTIONS = ["factors", "confidence", "alpha", "reg"] as const;

/** What an ALS fit has to tell. */
export interface AlsDetails {
  reg: number;
  /** The loss after each iteration, if it was asked for. */
  loss?: number[];
  /** The options that were left to the data, and the values that it gave them. */
  chosenOptions?: Partial<Pick<AlsSettings, (typeof ADAPTIVE_OPTIONS)[number]>>;
  /** How many trials on held-out rows went into those. With none, the data's shape alone decided. */
  validationTrials?: number;
}

async function chooseAndFit(
  feedback: Feedback,
  options: AlsOptions,
  seed: number,
  control: Control,
): Promise<{ state: AlsState; details: AlsDetails }> {
  const open = ADAPTIVE_OPTIONS.filter((name) => options[name] === undefined);
  if (!isAdaptive(options, feedback.explicit) || open.length === 0)
    return fitAls(feedback, options, seed, control);
  const { best, trials } = await validateOptions(feedback, withDefaults(options, false), seed, control);
  const { state, details } = await fitAls(feedback, { ...options, ...best }, seed, control);
  const chosenOptions = Object.fromEntries(open.map((name) => [name, state.settings[name]]));
  return { state, details: { ...details, chosenOptions, validationTrials: trials } };
}

/** Matrix factorisation by alternating least squares. */
export const als = defineModel({
  name: "als",
  options: alsOptions,
  settings: withDefaults,
  fit: chooseAndFit,
  update: updateAls,
  scorer: createAlsScorer,
  // For plays `reg` is left to its default, which follows the data's shape as no fixed list could.
  grid: (explicit): Grid =>
    explicit
      ? { factors: [14, 30, 62], reg: [0.7, 1.4, 2.8] }
      : { factors: [64, 128], alpha: [10, 33, 100], confidence: ["log", "binary"] },
  searchSpace: createSearchSpace,
  exportForm: "factors",
});
