import { flagOf } from "../../../core/options.js";
import { formatScore, formatSeconds } from "../../../core/text.js";
import type { RecsTuning } from "../../../recs/tune.js";
import type { Spread } from "../../../tuning/folds.js";
import { paragraphs, table } from "../table.js";

/** Options as the flags that would set them. */
export function optionsText(options: object): string {
  return Object.entries(options)
    .filter(([, value]) => ["string", "number"].includes(typeof value) || value === true)
    .map(([name, value]) => (value === true ? flagOf(name) : `${flagOf(name)} ${String(value)}`))
    .join(" ");
}

const spreadText = ({ mean, deviation }: Spread): string =>
  mean === null ? "n/a" : `${formatScore(mean)} ± ${formatScore(deviation)}`;

export function recsTuningText({ metric, folds, trials, baseline }: RecsTuning): string {
  const rows = trials.map(({ model, options, metrics, seconds }) => [
    model,
    Object.entries(options)
      .map(([name, value]) => `${flagOf(name).slice(2)}=${String(value)}`)
      .join(" "),
    ...Object.values(metrics).map(spreadText),
    formatSeconds(seconds),
  ]);
  return paragraphs(
    `${folds}-fold cross-validation on the training rows: mean ± deviation, best ${metric} first.`,
    table(
      ["Model", "Setting", ...Object.keys(baseline), "Time"],
      [...rows, ["baseline", "", ...Object.values(baseline).map(spreadText), ""]],
    ),
  );
}
