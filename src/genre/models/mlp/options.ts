import { z } from "zod";
import { kernelPath } from "../../../compute/kernels.js";

const units = z.int().min(1).max(4096);

export const mlpOptions = z.object({
  hidden: z
    .union([units, z.array(units).min(1).max(8)])
    .default([128, 64])
    .describe("units in each hidden layer"),
  iterations: z.int().min(1).max(100_000).default(200).describe("most passes over the training rows"),
  learningRate: z.number().gt(0).max(1).default(0.003).describe("step size of the Adam optimiser"),
  reg: z.number().min(0).max(1).optional().describe("weight decay (default: 500 / rows, at most 0.5)"),
  dropout: z
    .number()
    .min(0)
    .max(0.9)
    .optional()
    .describe("share of hidden units silenced at each step (default: 0.3 under 5,000 rows, then 0.1)"),
  batchSize: z
    .int()
    .min(1)
    .max(65_536)
    .optional()
    .describe("rows in each step (default: 32 to 512, by the rows)"),
  patience: z
    .int()
    .min(0)
    .default(10)
    .describe("passes without a better validation loss before stopping; 0 never stops early"),
  backend: z
    .enum(["earmark", "tfjs"])
    .optional()
    .describe("what computes the gradients (default: earmark, or tfjs where there is no C++ kernel)"),
});

export type MlpOptions = z.output<typeof mlpOptions>;
export type MlpSettings = Required<MlpOptions>;

/** Fills in the defaults that depend on the data: the more rows, the less need to regularise. */
export function resolveSettings(rows: number, options: MlpOptions): MlpSettings {
  const batchSize = Math.min(512, Math.max(32, 2 ** Math.round(Math.log2(rows / 64))));
  return {
    ...options,
    backend: options.backend ?? (kernelPath() === "portable" ? "tfjs" : "earmark"),
    reg: options.reg ?? Math.min(0.5, 500 / rows),
    dropout: options.dropout ?? (rows < 5000 ? 0.3 : 0.1),
    batchSize: Math.min(rows, options.batchSize ?? batchSize),
  };
}
