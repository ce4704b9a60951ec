import type { Grid } from "../../../tuning/grid.js";
import { defineModel } from "../kind.js";
import { fitAls } from "./fit.js";
import { recoverObjective } from "./fold-in.js";
import { alsOptions } from "./options.js";
import { withDefaults } from "./rules.js";
import { createAlsScorer } from "./scorer.js";
import { createSearchSpace, createValidationSpace } from "./search.js";
import { createAlsState } from "./state.js";
import { updateAls } from "./update.js";

/** Matrix factorisation by alternating least squares. */
export const als = defineModel({
  name: "als",
  options: alsOptions,
  settings: withDefaults,
  fit: fitAls,
  validationSpace: createValidationSpace,
  withItemFactors: (state, items, control) =>
    createAlsState({ ...state, items }, recoverObjective(state), control),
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
