import { formatScore, formatSeconds } from "../../core/text.js";
import type { GenreTuning } from "../../genre/tune.js";
import type { RecsTuning } from "../../recs/tune.js";
import type { Spread } from "../../tuning/folds.js";
import { flagsText } from "../../workflows/report/command-line.js";
import type { Rows } from "./output.js";
import { table } from "./table.js";

type Tuning = GenreTuning | RecsTuning;

const spreadText = ({ mean, deviation }: Spread): string =>
  mean === null ? "n/a" : `${formatScore(mean)} ± ${formatScore(deviation)}`;

/** `headings` has the metrics to show, by their keys. */
export function tuningText(tuning: Tuning, headings: Record<string, string>): string {
  const { metric, folds, trials } = tuning;
  const spreadsIn = (metrics: Record<string, Spread>): string[] =>
    Object.keys(headings).map((key) => spreadText(metrics[key]));
  const rows = trials.map(({ model, options, metrics, seconds }) => [
    model,
    ...spreadsIn(metrics),
    formatSeconds(seconds),
    flagsText(options) || "defaults",
  ]);
  if ("baseline" in tuning) rows.push(["baseline", ...spreadsIn(tuning.baseline)]);
  return (
    `Mean ± deviation over ${folds} folds of the training rows. The first has the best ${metric} and was refitted.\n` +
    table(["Model", ...Object.values(headings), "Time", "Settings"], rows)
  );
}

/** A row for each setting, best first. */
export function tuningRows({ trials }: Tuning): Rows {
  const varied = [...new Set(trials.flatMap(({ options }) => Object.keys(options)))];
  const keys = Object.keys(trials[0].metrics);
  const scoresIn = (metrics: Record<string, Spread>): (number | null)[] =>
    keys.flatMap((key) => [metrics[key].mean, metrics[key].deviation]);
  const rows = trials.map(({ model, options, metrics }) => [
    model,
    ...varied.map((name) => [options[name]].flat().join(",")),
    ...scoresIn(metrics),
  ]);
  return {
    columns: ["model", ...varied, ...keys.flatMap((key) => [key, `${key}Deviation`])],
    batches: [rows],
  };
}
