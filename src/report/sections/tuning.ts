// The settings that were tried, and those that were used.
import { pluralize, formatScore, formatSeconds } from "../../core/text.js";
import type { FoldSummary } from "../../tuning/folds.js";
import {
  type Block,
  type Figure,
  renderDetails,
  renderNote,
  describeTruncation,
  formatSettings,
  renderTable,
} from "../blocks.js";
import { dotPlot } from "../charts/scores.js";
import { html } from "../html.js";
import { formatMetricName } from "../wording.js";

interface ModelSetting {
  model: string;
  options: object;
}

/** What the tuning of classifiers and of recommenders have in common. */
export interface TuningSummary {
  metric: string;
  folds: number;
  trials: (ModelSetting & { metrics: Record<string, FoldSummary> })[];
  baseline?: Record<string, FoldSummary>;
}

const MOST_TRIALS = 20;

const formatSpread = ({ mean, deviation }: FoldSummary): string =>
  mean === null ? "n/a" : `${formatScore(mean)} ± ${formatScore(deviation)}`;

export function buildTuningFigure({ metric, folds, trials, baseline }: TuningSummary): Figure {
  const hasOneModel = trials.every(({ model }) => model === trials[0].model);
  const all = trials.map(({ model, options, metrics }) => ({
    name: hasOneModel ? formatSettings(options) : `${model}: ${formatSettings(options)}`,
    metrics,
  }));
  const beside = baseline ? [{ name: "baseline", metrics: baseline }] : [];
  const shown = [...all.slice(0, MOST_TRIALS), ...beside];
  const estimates = shown.map(({ metrics: { [metric]: spread } }) => ({
    value: spread.mean,
    interval: [-1, 1].map((side) => Number(spread.mean) + side * Number(spread.deviation)),
  }));
  const keys = [...new Set([metric, ...Object.keys(trials[0].metrics)])];
  const rows = shown.map(({ name }) => name);
  return {
    title: hasOneModel ? `Tuning ${trials[0].model}` : "Tuning",
    note:
      `Mean ± deviation over ${folds} folds of the training rows. The first setting is the best, and was refitted.` +
      describeTruncation(MOST_TRIALS, trials.length, "best"),
    chart: dotPlot({
      rows,
      series: [{ name: metric, estimates }],
      title: formatMetricName(metric),
      fromZero: false,
      isWide: true,
    }),
    table: {
      head: ["Setting", ...keys.map(formatMetricName)],
      rows: [...all, ...beside].map(({ name, metrics }) => [
        name,
        ...keys.map((key) => formatSpread(metrics[key])),
      ]),
    },
    isWide: true,
  };
}

/** The trials of `auto`. */
export function buildSearchBlock(
  metric: string,
  trials: (ModelSetting & { score: number | null })[],
  isCutShort = false,
): Block {
  const rows = trials.map(({ model, options, score }) => [
    model,
    formatSettings(options),
    formatScore(score),
  ]);
  return renderDetails(`The ${pluralize(rows.length, "setting")} that auto tried`, [
    isCutShort && renderNote("The time budget cut the search short, so another run may choose differently."),
    renderTable({ head: ["Model", "Settings", `Validation ${formatMetricName(metric)}`], rows, words: 2 }),
  ]);
}

export function buildSettingsBlock(
  models: { name: string; options: object; seconds: { fit: number } }[],
): Block {
  const rows = models.map(({ name, options, seconds }) => [
    name,
    html`${formatSettings(options)}`,
    formatSeconds(seconds.fit),
  ]);
  return renderDetails(
    "Settings and fitting times",
    renderTable({ head: ["Model", "Settings", "Fit"], rows, words: 2 }),
  );
}
