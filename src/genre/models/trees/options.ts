// Options that the tree models share. Each model sets its own defaults.
import { z } from "zod";

export const maxDepth = z.int().min(0).max(1000).describe("most splits from the root to a leaf");
export const minLeaf = z
  .int()
  .min(1)
  .max(2 ** 30)
  .describe("fewest rows in a leaf");
export const maxBins = z.int().min(2).max(255).default(255).describe("most bins that a feature is cut into");
export const impurity = z.enum(["gini", "entropy"]).default("gini").describe("what a split reduces");

export const featuresPerSplit = z
  .union([z.enum(["sqrt", "log2", "third", "all"]), z.number().positive()])
  .describe("features drawn for each split: a rule, a count, or a share below 1");

/** How many of `featureCount` features the option stands for. Like Spark, it rounds up. */
export function featuresToDraw(option: z.output<typeof featuresPerSplit>, featureCount: number): number {
  const rules = {
    sqrt: Math.sqrt(featureCount),
    log2: Math.log2(featureCount),
    third: featureCount / 3,
    all: featureCount,
  };
  const wanted = typeof option === "string" ? rules[option] : option < 1 ? option * featureCount : option;
  return Math.max(1, Math.min(featureCount, Math.ceil(wanted)));
}
