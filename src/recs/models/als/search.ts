// Searches around ALS's defaults.
import { createDimension, type Params } from "../../../tuning/coordinate-ascent.js";
import type { SearchSpace } from "../kind.js";
import type { DataProfile, DataShape } from "../profile.js";
import { DEFAULT_ITERATIONS, deriveAlpha, deriveFactors, estimateFit, roundToTwoDigits } from "./defaults.js";
import { alsOptions, type AlsOptions } from "./options.js";
import { resolveAlsSettings } from "./rules.js";
import type { AlsState } from "./state.js";

const alphaDimension = createDimension("alphaFactor", 1, [0.06, 0.16, 0.4, 1, 2.5, 6]);
const regDimension = createDimension("regFactor", 1, [0.1, 0.25, 0.45, 0.7, 1, 1.35, 1.8, 2.5, 4, 10]);
/** `auto` leaves out factors whose fit on all the data would take more work, in seconds of one core. */
const MAX_FINAL_WORK = 120;

/**
 * `alpha` and `reg` are searched as multiples of their defaults, which follow each other and the data's shape.
 * So a step in `alpha` stays on the ridge of good settings, and what suits a sample carries over to the whole.
 */
function scaleDefaults(
  { alphaFactor, regFactor, ...others }: Params,
  shape: DataShape & { explicit: boolean },
  given: object = {},
): Params {
  const options = { ...others };
  if (alphaFactor) options.alpha = roundToTwoDigits(Number(alphaFactor) * deriveAlpha(shape));
  const { reg } = resolveAlsSettings(alsOptions.parse({ ...given, ...options }), shape.explicit, shape);
  return { ...options, reg: roundToTwoDigits(Number(regFactor) * reg) };
}

export function createSearchSpace(data: DataProfile): SearchSpace<AlsOptions, AlsState> {
  const start = deriveFactors(data);
  const counts = [16, 32, start / 2, start, 2 * start].filter(
    (factors, at, all) =>
      all.indexOf(factors) === at &&
      (factors <= start || estimateFit(data, factors, DEFAULT_ITERATIONS) <= MAX_FINAL_WORK),
  );
  const confidence = createDimension("confidence", "log", ["linear", "bm25", "log", "binary"]);
  return {
    dimensions: data.explicit
      ? [regDimension, createDimension("factors", 30, [6, 14, 30, 62, 126]), regDimension]
      : [
          ...(data.hasCounts ? [confidence] : []),
          regDimension,
          alphaDimension,
          createDimension("factors", start, counts),
          regDimension,
        ],
    toOptions: scaleDefaults,
    estimateWork(options, shape) {
      const { factors, iterations } = resolveAlsSettings(options, shape.explicit, shape);
      return { fit: estimateFit(shape, factors, iterations), list: (shape.items * factors) / 50e9 };
    },
  };
}
