// The songs that were placed by their audio features.
import { countOf, formatCount, formatPercent, formatSeconds } from "../../../core/text.js";
import type { UnplayedEvaluation, UnplayedResult } from "../../../recs/unplayed/result.js";
import { printable } from "../escape.js";
import { skippedLines } from "../skipped.js";
import { paragraphs } from "../table.js";
import { metricTable } from "./scores.js";

const WEIGHTS_SHOWN = 5;

export function unplayedScoresText({ method, songs, users, chance, ...scores }: UnplayedEvaluation): string {
  const which =
    method === "file" ? "unplayed songs of the test table" : "songs held out whole from a trial fit";
  const columns = [
    { name: "audio", ...scores },
    { name: "chance", metrics: chance, intervals: {} },
  ];
  return `Ranking ${formatCount(songs)} ${which}, for ${countOf(users, "user")}:\n${metricTable(Object.keys(chance), columns)}`;
}

export function unplayedText(result: UnplayedResult): string {
  const { data, neighbours, weights, leaning, predictedGenres, evaluation, seconds } = result;
  const heaviest = weights
    .slice(0, WEIGHTS_SHOWN)
    .map(({ feature, weight }) => `${feature} ${formatPercent(weight, 0)}`);
  const lines = [
    `Features: ${printable(data.source)}`,
    `${countOf(data.joined, "played song")} joined; ${countOf(data.placed, "unplayed song")} placed, each by its ${neighbours} nearest.`,
    skippedLines(data.skipped),
    data.filledValues > 0 && `Filled ${countOf(data.filledValues, "missing value")} with the mean.`,
    `Heaviest features: ${printable(heaviest.join(", "))}`,
    leaning > 0
      ? `Songs with few listeners lean on their features, which count as ${countOf(leaning, "listener")}.`
      : "Played songs keep their factors: leaning on features showed no gain in validation.",
    predictedGenres > 0 && `Predicted the genre of ${countOf(predictedGenres, "song")}.`,
    `Learnt in ${formatSeconds(seconds.learn)}, placed in ${formatSeconds(seconds.place)}.`,
  ];
  return paragraphs(lines.filter(Boolean).join("\n"), !!evaluation && unplayedScoresText(evaluation));
}
