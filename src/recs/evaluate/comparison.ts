// Whether one model is better than another, judged on the same users.
import { estimateDifference, type PairedDifference } from "../../metrics/over-users.js";
import type { Scores } from "./evaluate.js";
import { lowerIsBetter } from "./metric-keys.js";

/** One model's score less another's, on the same users. */
export interface ScoreDifference extends PairedDifference {
  metric: string;
  /** The side that is better beyond doubt, which means that the interval leaves out 0. Otherwise null. */
  better: "a" | "b" | null;
}

/** A {@link ScoreDifference} between two named models, for `b` less `a`. */
export interface ModelComparison extends ScoreDifference {
  a: string;
  b: string;
}

type ByUser = Pick<Scores, "byUser">;

/** `b` less `a`. Both must come from the same users in the same order, and hold `metric`, which is not a coverage. */
export function compareScores(a: ByUser, b: ByUser, metric: string): ScoreDifference {
  const paired = estimateDifference(a.byUser[metric], b.byUser[metric], metric === "rmse");
  const [low, high] = paired.interval ?? [0, 0];
  const isClear = low > 0 || high < 0;
  const better = low > 0 === lowerIsBetter(metric) ? "a" : "b";
  return { metric, ...paired, better: isClear ? better : null };
}

export type NamedScores = Scores & { name: string };

/** Every pair of models and baselines. The better score comes as `b`, and a baseline always as `a`. The best come first. */
export function compareAll(
  models: NamedScores[],
  baselines: NamedScores[],
  metric: string,
): ModelComparison[] {
  const cost = ({ metrics }: Scores): number => (metrics[metric] ?? NaN) * (lowerIsBetter(metric) ? 1 : -1);
  const ranked = models.toSorted((x, y) => cost(x) - cost(y));
  return ranked.flatMap((b, at) =>
    [...ranked.slice(at + 1), ...baselines].map((a) => ({
      a: a.name,
      b: b.name,
      ...compareScores(a, b, metric),
    })),
  );
}
