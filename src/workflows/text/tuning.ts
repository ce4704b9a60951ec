import { formatScore, formatSeconds } from "../../core/text.js";
import type { GenreTuning } from "../../genre/tune.js";
import type { RecsTuning } from "../../recs/tune.js";
import type { FoldSummary } from "../../tuning/folds.js";
import { formatFlags } from "../report/command-line.js";
import type { Rows } from "./rows.js";
import { formatTable } from "./table.js";

type AnyTuning = GenreTuning | RecsTuning;

const formatSpread = ({ mean, deviation }: FoldSummary): string =>
  mean === null ? "n/a" : `${formatScore(mean)} ± ${formatScore(deviation)}`;

/** `headings` has the metrics to show, by their keys. */
export function formatTuning(tuning: AnyTuning, headings: Record<string, string>): string {
  const { metric, folds, trials } = tuning;
  const formatSpreads = (metrics: Record<string, FoldSummary>): string[] =>
    Object.keys(headings).map((key) => formatSpread(metrics[key]));
  const rows = trials.map(({ model, options, metrics, seconds }) => [
    model,
    ...formatSpreads(metrics),
    formatSeconds(seconds),
    formatFlags(options) || "defaults",
  ]);
  if ("baseline" in tuning) rows.push(["baseline", ...formatSpreads(tuning.baseline)]);
  return (
    `Mean ± deviation over ${folds} folds of the training rows. The first has the best ${metric} and was refitted.\n` +
    formatTable(["Model", ...Object.values(headings), "Time", "Settings"], rows, "tuning")
  );
}

/** A row for each setting, best first. */
export function buildTuningRows({ trials }: AnyTuning): Rows {
  const varied = [...new Set(trials.flatMap(({ options }) => Object.keys(options)))];
  const keys = Object.keys(trials[0].metrics);
  const listScores = (metrics: Record<string, FoldSummary>): (number | null)[] =>
    keys.flatMap((key) => [metrics[key].mean, metrics[key].deviation]);
  const rows = trials.map(({ model, options, metrics }) => [
    model,
    ...varied.map((name) => [options[name]].flat().join(",")),
    ...listScores(metrics),
  ]);
  return {
    columns: ["model", ...varied, ...keys.flatMap((key) => [key, `${key}Deviation`])],
    batches: [rows],
  };
}
