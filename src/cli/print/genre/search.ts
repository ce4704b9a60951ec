import { flagOf } from "../../../core/options.js";
import { countOf, formatScore, formatSeconds } from "../../../core/text.js";
import type { Search } from "../../../genre/auto/search.js";
import type { GenreTuning } from "../../../genre/tune.js";
import type { Rows } from "../output.js";
import { paragraphs, table } from "../table.js";

const METRIC_NAMES = {
  logLoss: "Log loss",
  accuracy: "Accuracy",
  balancedAccuracy: "Balanced",
  f1: "F1",
  auroc: "AUROC",
  averagePrecision: "AP",
};
const metricKeys = Object.keys(METRIC_NAMES) as GenreTuning["metric"][];

/** Options as the flags that set them. */
export function flagsText(options: Record<string, unknown>): string {
  const flags = Object.entries(options).map(([name, value]) => `${flagOf(name)} ${String(value)}`);
  return flags.join(" ") || "defaults";
}

export function searchText({ choice, logLoss, trials, folds, rows, seconds, isCutShort }: Search): string {
  const settingsOf = ({ options, maxCorrelation }: (typeof trials | typeof choice)[number]): string =>
    flagsText({ ...options, maxCorrelation });
  const lines = trials.map((trial) => [
    trial.model,
    formatScore(trial.logLoss),
    choice
      .find((each) => each.model === trial.model && settingsOf(each) === settingsOf(trial))
      ?.weight.toFixed(2),
    settingsOf(trial),
  ]);
  const chosen = choice.length === 1 ? choice[0].model : `a blend of ${choice.length} models`;
  return paragraphs(
    `Tried ${countOf(trials.length, "setting")} by ${folds}-fold cross-validation on ${countOf(rows, "training row")} ` +
      `in ${formatSeconds(seconds)}${isCutShort ? ", when the budget cut the search short" : ""}.\n` +
      `Chose ${chosen}, with log loss ${formatScore(logLoss)} there, and refitted on every training row.\n` +
      table(["Model", "Log loss", "Weight", "Settings"], lines),
    `To fit the same model with no search: --choice '${JSON.stringify(choice)}'`,
  );
}

export function tuningText({ metric, folds, trials }: GenreTuning): string {
  const shown = [...new Set([metric, "logLoss", "accuracy", "f1", "auroc"] as const)];
  const rows = trials.map(({ model, options, metrics }) => [
    model,
    ...shown.map((key) => `${formatScore(metrics[key].mean)} ± ${formatScore(metrics[key].deviation)}`),
    flagsText(options),
  ]);
  return (
    `Mean ± deviation over ${folds} folds of the training rows. The first has the best ${metric} and was refitted.\n` +
    table(["Model", ...shown.map((key) => METRIC_NAMES[key]), "Settings"], rows)
  );
}

export function tuningRows({ trials }: GenreTuning): Rows {
  const varied = [...new Set(trials.flatMap(({ options }) => Object.keys(options)))];
  const rows = trials.map(({ model, options, metrics }) => [
    model,
    ...varied.map((name) => [options[name]].flat().join(",")),
    ...metricKeys.flatMap((key) => [metrics[key].mean, metrics[key].deviation]),
  ]);
  return {
    columns: ["model", ...varied, ...metricKeys.flatMap((key) => [key, `${key}Deviation`])],
    batches: [rows],
  };
}
