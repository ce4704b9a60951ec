import type { Grid } from "../../../tuning/grid.js";
import { defineModel } from "../kind.js";
import { fitAls } from "./fit.js";
import { alsOptions } from "./options.js";
import { withDefaults } from "./rules.js";
import { createAlsScorer } from "./scorer.js";
import { createSearchSpace } from "./search.js";

/** Matrix factorisation by alternating least squares. */
export const als = defineModel({
  name: "als",
  options: alsOptions,
  settings: withDefaults,
  fit: fitAls,
  scorer: createAlsScorer,
  // For plays `reg` is left to its default, which follows the data's shape as no fixed list could.
  grid: (explicit): Grid =>
    explicit
      ? { factors: [14, 30, 62], reg: [0.7, 1.4, 2.8] }
      : { factors: [64, 128], alpha: [10, 33, 100], confidence: ["log", "binary"] },
  searchSpace: createSearchSpace,
  exportForm: "factors",
});
