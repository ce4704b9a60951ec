import { z } from "zod";

export const mlpOptions = z.object({
  hidden: z
    .union([z.int().min(1).max(4096), z.array(z.int().min(1).max(4096)).min(1).max(8)])
    .default([128, 64])
    .describe("units in each hidden layer"),
  iterations: z.int().min(1).max(100_000).default(200).describe("most passes over the training rows"),
  learningRate: z.number().gt(0).max(1).default(0.01).describe("step size of the Adam optimiser"),
  reg: z.number().min(0).max(1).default(0.1).describe("weight decay, as a multiple of the learning rate"),
  dropout: z.number().min(0).max(0.9).default(0.25).describe("share of hidden units silenced at each step"),
  batchSize: z
    .int()
    .min(1)
    .max(65_536)
    .optional()
    .describe("rows in each step (default: from 32 to 512, by the number of rows)"),
  patience: z
    .int()
    .min(0)
    .default(10)
    .describe("passes without a better validation loss before stopping; 0 never stops early"),
});

export type MlpOptions = z.output<typeof mlpOptions>;
