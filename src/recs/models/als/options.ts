import { z } from "zod";

// Most defaults depend on the rules, so they stand in rules.ts and only their descriptions here.
export const alsOptions = z.object({
  rules: z
    .enum(["earmark", "spark", "implicit"])
    .default("earmark")
    .describe("whose equations and defaults to follow"),
  factors: z
    .int()
    .min(1)
    .max(2048)
    .optional()
    .describe("latent factors (default: by `rules` and the data's shape)"),
  iterations: z
    .int()
    .min(1)
    .max(10_000)
    .optional()
    .meta({ solver: true })
    .describe("passes over users and songs (default: by `rules`)"),
  reg: z
    .number()
    .min(0)
    .max(1e9)
    .optional()
    .describe("regularisation (default: by `rules` and the data's shape)"),
  alpha: z
    .number()
    .positive()
    .max(1e9)
    .optional()
    .describe("how much more a played song counts than an unplayed one (default: by `rules` and the data)"),
  confidence: z
    .enum(["binary", "linear", "log", "bm25"])
    .optional()
    .describe("how a play count becomes a weight (default: by `rules` and the data)"),
  regExponent: z
    .number()
    .min(0)
    .max(2)
    .optional()
    .describe("how regularisation grows with a user's or song's activity (default: by `rules`)"),
  nonnegative: z.boolean().default(false).describe("keep every factor at or above 0"),
  solver: z
    .enum(["cg", "exact"])
    .optional()
    .meta({ solver: true })
    .describe("conjugate gradient, or an exact solve of each row (default: by `rules`)"),
  cgSteps: z
    .int()
    .min(1)
    .max(1000)
    .optional()
    .meta({ solver: true })
    .describe("conjugate-gradient steps for each row (default: 2 or 3, by `rules`)"),
  loss: z.boolean().default(false).meta({ solver: true }).describe("report the loss after each iteration"),
});

export type AlsOptions = z.output<typeof alsOptions>;

/** The options with every default filled in. */
export type AlsSettings = Required<AlsOptions>;
