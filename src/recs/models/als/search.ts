// Searches around ALS's defaults: briefly before a default fit, and at length for `auto`.
import { createDimension, type Params, type SearchDimension } from "../../../tuning/coordinate-ascent.js";
import { WORK_RATES } from "../../../tuning/work-rates.js";
import type { SearchSpace } from "../kind.js";
import type { DataProfile, DataShape } from "../profile.js";
import {
  countUsefulFactors,
  DEFAULT_ITERATIONS,
  deriveAlpha,
  deriveFactors,
  estimateFit,
  roundToTwoDigits,
} from "./defaults.js";
import { alsOptions, type AlsOptions } from "./options.js";
import { isAdaptive, resolveAlsSettings } from "./rules.js";
import type { AlsState } from "./state.js";

const alphaDimension = createDimension("alphaFactor", 1, [0.06, 0.16, 0.4, 1, 2.5, 6]);
const regDimension = createDimension(
  "regFactor",
  1,
  [0.1, 0.25, 0.45, 0.7, 1, 1.25, 1.5, 1.8, 2.2, 2.8, 4, 10],
);
/** `auto` leaves out factors whose fit on all the data would take more work, in seconds of one core. */
const MAX_FINAL_WORK = 60;
const MAX_WORK_TO_TRY_FEWER = 1;
const MAX_WORK_TO_TRY_MORE = 15;
const FINAL_ITERATIONS = 2 * DEFAULT_ITERATIONS;

/** With fewer entries, most songs have a listener or two, and the defaults fit their noise. */
const SMALL_ENTRIES = 20_000;
const TRIAL = { maxFactors: 128, iterations: 5 };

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

/** On small data `reg` matters most and is best set higher, and counts are mostly noise. */
function suitToSmallData(dimensions: SearchDimension[], { entries }: DataShape): SearchDimension[] {
  if (entries >= SMALL_ENTRIES) return dimensions;
  const starts: Params = { regFactor: 1.5, confidence: "binary" };
  return [regDimension, ...dimensions].map((each) => ({ ...each, start: starts[each.name] ?? each.start }));
}

function estimateWork(options: AlsOptions, shape: DataProfile): { fit: number; list: number } {
  const { factors, iterations } = resolveAlsSettings(options, shape.explicit, shape);
  return {
    fit: estimateFit(shape, factors, iterations),
    list: WORK_RATES.listFactor * shape.items * factors,
  };
}

export function createSearchSpace(data: DataProfile): SearchSpace<AlsOptions, AlsState> {
  const start = deriveFactors(data);
  const isWithin = (factors: number, work: number): boolean =>
    estimateFit(data, factors, DEFAULT_ITERATIONS) <= work;
  // Where trials are costly the data is large, and fewer factors would not win.
  const fewer = isWithin(start, MAX_WORK_TO_TRY_FEWER) ? [...new Set([16, 32, start / 2])] : [];
  const more = isWithin(2 * start, MAX_FINAL_WORK) ? [2 * start] : [];
  // On large sparse data, doubling the factors helps but is too slow to trial. Use it in the final fit only.
  const takesMore =
    !data.explicit &&
    more.length > 0 &&
    !isWithin(2 * start, MAX_WORK_TO_TRY_MORE) &&
    2 * start <= countUsefulFactors(data);
  const factors = takesMore
    ? createDimension("factors", 2 * start, more)
    : createDimension("factors", start, [...fewer, start, ...more]);
  const confidence = createDimension("confidence", "log", ["linear", "bm25", "log", "binary"]);
  return {
    dimensions: data.explicit
      ? [regDimension, createDimension("factors", 30, [6, 14, 30, 62, 126]), regDimension]
      : suitToSmallData(
          [...(data.hasCounts ? [confidence] : []), regDimension, alphaDimension, factors, regDimension],
          data,
        ),
    toOptions(params, shape) {
      const options = scaleDefaults(params, shape);
      // More iterations add a little, and do not change which trial wins. Use them in the final fit only.
      const isCheap = estimateFit(shape, Number(options.factors), FINAL_ITERATIONS) <= MAX_WORK_TO_TRY_MORE;
      return !shape.explicit && isCheap ? { ...options, iterations: FINAL_ITERATIONS } : options;
    },
    trialOptions: {
      ...(takesMore && { factors: start }),
      ...(!data.explicit && { iterations: DEFAULT_ITERATIONS }),
    },
    estimateWork,
  };
}

/** `confidence`, `alpha` and `reg`, less those that are given. A given `alpha` or `reg` leaves the rest to their defaults. */
export function createValidationSpace(
  options: AlsOptions,
  data: DataProfile,
): SearchSpace<AlsOptions, AlsState> | undefined {
  const isGiven = options.alpha !== undefined || options.reg !== undefined;
  if (!isAdaptive(options, data.explicit) || isGiven || options.solver === "exact") return undefined;
  const hasWeights = options.confidence === undefined && data.hasCounts;
  const confidences = hasWeights ? [createDimension("confidence", "log", ["log", "binary"])] : [];
  return {
    dimensions: suitToSmallData([...confidences, alphaDimension, regDimension], data),
    toOptions: (params, shape) => scaleDefaults(params, shape, options),
    trialOptions: {
      factors: Math.min(TRIAL.maxFactors, options.factors ?? deriveFactors(data)),
      iterations: Math.min(TRIAL.iterations, options.iterations ?? Infinity),
      loss: false,
    },
    estimateWork,
  };
}
