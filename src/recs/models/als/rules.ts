// Three conventions for the one equation that every row solves: (G + Σ a y yᵀ + λI) x = Σ b y.
import type { Terms } from "../../../compute/portable/als/equations.js";
import { OptionError } from "../../../core/errors.js";
import type { DataShape } from "../profile.js";
import { DEFAULT_ITERATIONS, deriveAlpha, deriveFactors, deriveReg, MIN_FACTORS } from "./defaults.js";
import type { AlsOptions, AlsSettings } from "./options.js";

type AlsDefaults = Omit<AlsOptions, "rules" | "nonnegative" | "loss">;

const sparkDefaults: AlsDefaults = { factors: 10, iterations: 10, reg: 0.1, regExponent: 1, solver: "exact" };

// Under Earmark's rules, what is missing here follows the data.
const implicitDefaults: Record<AlsOptions["rules"], AlsDefaults> = {
  earmark: {
    iterations: DEFAULT_ITERATIONS,
    regExponent: 1,
    solver: "cg",
    cgSteps: 2,
  },
  spark: { ...sparkDefaults, alpha: 1, confidence: "linear" },
  implicit: {
    factors: 100,
    iterations: 15,
    reg: 0.01,
    alpha: 1,
    confidence: "linear",
    regExponent: 0,
    solver: "cg",
  },
};

const explicitDefaults: Partial<Record<AlsOptions["rules"], AlsDefaults>> = {
  earmark: { factors: 30, iterations: 15, reg: 1.4, regExponent: 0.5, solver: "cg" },
  spark: sparkDefaults,
};

/** Fills in the defaults of the chosen rules, but for those that depend on the data. */
export function withDefaults(options: AlsOptions, explicit: boolean): AlsOptions {
  const defaults = (explicit ? explicitDefaults : implicitDefaults)[options.rules];
  if (!defaults) {
    throw new OptionError(
      "rules",
      "cannot be implicit for ratings, which that library does not model. Use earmark or spark.",
    );
  }
  for (const name of ["alpha", "confidence"] as const) {
    if (explicit && options[name] !== undefined) {
      throw new OptionError(name, "weighs play counts, and does not apply to ratings. Leave it out.");
    }
  }
  if (options.nonnegative && options.solver === "cg") {
    throw new OptionError("solver", "must be exact for non-negative factors. Leave it out.");
  }
  const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  return { cgSteps: 3, ...defaults, ...(options.nonnegative && { solver: "exact" }), ...given } as AlsOptions;
}

/** Whether some defaults follow the data. */
export const isAdaptive = ({ rules }: AlsOptions, explicit: boolean): boolean =>
  rules === "earmark" && !explicit;

/** A given `reg` has its meaning beside a fixed `alpha`, since the penalty is divided by it. */
const ALPHA_BESIDE_GIVEN_REG = 33;

/** Every setting, for data of this shape. Ratings leave `alpha` and `confidence` unused. */
export function resolveAlsSettings(options: AlsOptions, explicit: boolean, shape: DataShape): AlsSettings {
  const settings = withDefaults(options, explicit) as AlsOptions & Pick<AlsSettings, "regExponent">;
  if (!isAdaptive(options, explicit)) return { alpha: 1, confidence: "linear", ...settings } as AlsSettings;
  const {
    // An exact solve costs the cube of the factors.
    factors = settings.solver === "exact" ? MIN_FACTORS : deriveFactors(shape),
    confidence = "log",
    alpha = settings.reg === undefined ? deriveAlpha(shape) : ALPHA_BESIDE_GIVEN_REG,
    reg = deriveReg(shape, alpha, settings.regExponent),
  } = settings;
  return { ...settings, factors, confidence, alpha, reg } as AlsSettings;
}

/** What a set of rules makes of its settings. */
export interface Objective {
  terms: Terms;
  /** G is this times YᵀY. */
  gramWeight: number;
  /** λ = reg · (n + regShare · N)^regExponent, for a row with n liked entries among N on the other side. */
  regShare: number;
  /** Whether each user and song has a bias, and ratings are clipped to their scale. */
  hasBiases: boolean;
}

/** `mean` is the mean rating, which biases are measured from. */
export function buildObjective({ rules, alpha }: AlsSettings, explicit: boolean, mean: number): Objective {
  const plain = { gramWeight: 1, regShare: 0, hasBiases: false };
  const terms = { weightBase: 0, weightSlope: alpha, targetBase: 0, targetSlope: alpha, signed: false };
  if (explicit) {
    // (Σ y yᵀ + λI) x = Σ (r − mean) y; Spark has no mean.
    const hasBiases = rules === "earmark";
    const ratings = {
      weightBase: 1,
      weightSlope: 0,
      targetBase: hasBiases ? -mean : 0,
      targetSlope: 1,
      signed: true,
    };
    return { terms: ratings, gramWeight: 0, regShare: 0, hasBiases };
  }
  // (YᵀY + Σ α|r| y yᵀ + λI) x = Σ (1 + α r) y over r > 0
  if (rules === "spark") return { ...plain, terms: { ...terms, targetBase: 1 } };
  // (YᵀY + Σ (c − 1) y yᵀ + λI) x = Σ c y, with c = α r
  if (rules === "implicit") return { ...plain, terms: { ...terms, weightBase: -1 } };
  // (YᵀY / α + Σ w y yᵀ + λI) x = Σ w y: iALS (Rendle and others, 2021), whose α₀ is 1 / α.
  return {
    ...plain,
    terms: { ...terms, weightSlope: 1, targetSlope: 1 },
    gramWeight: 1 / alpha,
    regShare: 1 / alpha,
  };
}

/** With no regularisation at all, a row with few entries would have no single solution. */
export const MIN_REG = 1e-7;

/** λ for each row of a sparse matrix whose other side has `others` members. */
export function fillRegs(
  { offsets, values }: { offsets: Int32Array; values: Float32Array },
  others: number,
  { reg, regExponent }: AlsSettings,
  { regShare, terms }: Objective,
  out: Float32Array,
): Float32Array {
  for (let row = 0; row < out.length; row++) {
    let liked = 0;
    for (let at = offsets[row]; at < offsets[row + 1]; at++) if (terms.signed || values[at] > 0) liked++;
    out[row] = Math.max(MIN_REG, reg * (liked + regShare * others) ** regExponent);
  }
  return out;
}
