// The settings that were tried, and those that were used.
import { countOf, formatScore, formatSeconds } from "../../core/text.js";
import type { Spread } from "../../tuning/folds.js";
import { type Block, type Figure, folded, note, partOf, settingsOf, table } from "../blocks.js";
import { dotPlot } from "../charts/scores.js";
import { html } from "../html.js";
import { metricName } from "../metric-names.js";

interface Setting {
  model: string;
  options: object;
}

/** What the tuning of classifiers and of recommenders have in common. */
export interface Tuning {
  metric: string;
  folds: number;
  trials: (Setting & { metrics: Record<string, Spread> })[];
  baseline?: Record<string, Spread>;
}

const MOST_TRIALS = 20;

const spreadCell = ({ mean, deviation }: Spread): string =>
  mean === null ? "n/a" : `${formatScore(mean)} ± ${formatScore(deviation)}`;

export function tuningFigure({ metric, folds, trials, baseline }: Tuning): Figure {
  const hasOneModel = trials.every(({ model }) => model === trials[0].model);
  const all = trials.map(({ model, options, metrics }) => ({
    name: hasOneModel ? settingsOf(options) : `${model}: ${settingsOf(options)}`,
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
      partOf(MOST_TRIALS, trials.length, "best"),
    chart: dotPlot({
      rows,
      series: [{ name: metric, estimates }],
      title: metricName(metric),
      fromZero: false,
      isWide: true,
    }),
    table: {
      head: ["Setting", ...keys.map(metricName)],
      rows: [...all, ...beside].map(({ name, metrics }) => [
        name,
        ...keys.map((key) => spreadCell(metrics[key])),
      ]),
    },
    isWide: true,
  };
}

/** The trials of `auto`. */
export function searchBlock(
  metric: string,
  trials: (Setting & { score: number | null })[],
  isCutShort = false,
): Block {
  const rows = trials.map(({ model, options, score }) => [model, settingsOf(options), formatScore(score)]);
  return folded(`The ${countOf(rows.length, "setting")} that auto tried`, [
    isCutShort && note("The time budget cut the search short, so another run may choose differently."),
    table({ head: ["Model", "Settings", `Validation ${metricName(metric)}`], rows, words: 2 }),
  ]);
}

export function settingsBlock(models: { name: string; options: object; seconds: { fit: number } }[]): Block {
  const rows = models.map(({ name, options, seconds }) => [
    name,
    html`${settingsOf(options)}`,
    formatSeconds(seconds.fit),
  ]);
  return folded("Settings and fitting times", table({ head: ["Model", "Settings", "Fit"], rows, words: 2 }));
}
