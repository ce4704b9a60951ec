import { countOf, formatScore, formatSeconds } from "../../../core/text.js";
import { choiceOf } from "../../../genre/auto/choice.js";
import type { Search } from "../../../genre/auto/search.js";
import type { GenreTuning } from "../../../genre/tune.js";
import { flagsText } from "../../../workflows/report/command-line.js";
import { paragraphs, table } from "../table.js";
import { tuningText } from "../tuning.js";

const METRIC_NAMES = {
  logLoss: "Log loss",
  accuracy: "Accuracy",
  balancedAccuracy: "Balanced",
  f1: "F1",
  auroc: "AUROC",
  averagePrecision: "AP",
};

export function searchText({ blend, logLoss, trials, folds, rows, seconds, isCutShort }: Search): string {
  const settingsOf = ({ options, maxCorrelation }: (typeof trials | typeof blend)[number]): string =>
    flagsText({ ...options, maxCorrelation });
  const lines = trials.map((trial) => [
    trial.model,
    formatScore(trial.logLoss),
    blend
      .find((each) => each.model === trial.model && settingsOf(each) === settingsOf(trial))
      ?.weight.toFixed(2),
    settingsOf(trial),
  ]);
  const chosen = blend.length === 1 ? blend[0].model : `a blend of ${blend.length} models`;
  return paragraphs(
    `Tried ${countOf(trials.length, "setting")} by ${folds}-fold cross-validation on ${countOf(rows, "training row")} ` +
      `in ${formatSeconds(seconds)}${isCutShort ? ", when the budget cut the search short" : ""}.\n` +
      `Chose ${chosen}, with log loss ${formatScore(logLoss)} there, and refitted on every training row.\n` +
      table(["Model", "Log loss", "Weight", "Settings"], lines),
    `To fit the same model with no search: --choice '${choiceOf(blend)}'`,
  );
}

export function genreTuningText(tuning: GenreTuning): string {
  const shown = [tuning.metric, "logLoss", "accuracy", "f1", "auroc"] as const;
  return tuningText(tuning, Object.fromEntries(shown.map((key) => [key, METRIC_NAMES[key]])));
}
