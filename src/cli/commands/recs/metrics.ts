// Which metrics the commands that score a recommender print. Their JSON always has every one.
import { z } from "zod";
import type { MetricChoice } from "../../../workflows/text/recs/scores.js";

export const allMetricsOption = z
  .boolean()
  .default(false)
  .describe("print every metric, and the confusion matrix");

/** `options` are flags that the library has checked. */
export const chooseMetrics = (allMetrics: unknown, options: object): MetricChoice =>
  allMetrics ? "all" : options;
