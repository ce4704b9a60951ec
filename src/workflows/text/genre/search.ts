import { pluralize, formatScore, formatSeconds } from "../../../core/text.js";
import { formatBlend } from "../../../genre/auto/choice.js";
import type { SearchOutcome } from "../../../genre/auto/search.js";
import type { GenreTuning } from "../../../genre/tune.js";
import { formatFlags } from "../../report/command-line.js";
import { joinParagraphs, formatTable } from "../table.js";
import { formatTuning } from "../tuning.js";

const METRIC_NAMES = {
  logLoss: "Log loss",
  accuracy: "Accuracy",
  balancedAccuracy: "Balanced",
  f1: "F1",
  auroc: "AUROC",
  averagePrecision: "AP",
};

export function formatSearch({
  blend,
  logLoss,
  trials,
  folds,
  rows,
  seconds,
  isCutShort,
}: SearchOutcome): string {
  const formatSettings = ({ options, maxCorrelation }: (typeof trials | typeof blend)[number]): string =>
    formatFlags({ ...options, maxCorrelation });
  const lines = trials.map((trial) => [
    trial.model,
    formatScore(trial.logLoss),
    blend
      .find((each) => each.model === trial.model && formatSettings(each) === formatSettings(trial))
      ?.weight.toFixed(2),
    formatSettings(trial),
  ]);
  const chosen = blend.length === 1 ? blend[0].model : `a blend of ${blend.length} models`;
  return joinParagraphs(
    `Tried ${pluralize(trials.length, "setting")} by ${folds}-fold cross-validation on ${pluralize(rows, "training row")} ` +
      `in ${formatSeconds(seconds)}${isCutShort ? ", when the budget cut the search short" : ""}.\n` +
      `Chose ${chosen}, with log loss ${formatScore(logLoss)} there, and refitted on every training row.\n` +
      formatTable(["Model", "Log loss", "Weight", "Settings"], lines, "search"),
    `To fit the same model with no search: --choice '${formatBlend(blend)}'`,
  );
}

export function formatGenreTuning(tuning: GenreTuning): string {
  const shown = [tuning.metric, "logLoss", "accuracy", "f1", "auroc"] as const;
  return formatTuning(tuning, Object.fromEntries(shown.map((key) => [key, METRIC_NAMES[key]])));
}
