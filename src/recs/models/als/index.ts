import type { RecsModelKind } from "../kind.js";
import { fitAls } from "./fit.js";
import { alsOptions } from "./options.js";
import { withDefaults } from "./rules.js";
import { createAlsScorer } from "./scorer.js";
import type { AlsState } from "./state.js";

/** Matrix factorisation by alternating least squares. */
export const als: RecsModelKind<typeof alsOptions, AlsState> = {
  name: "als",
  options: alsOptions,
  settings: withDefaults,
  fit: fitAls,
  scorer: createAlsScorer,
};
