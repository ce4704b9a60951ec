// The songs that nobody has played.
import { pluralize, formatCount, formatPercent, formatSeconds } from "../../../core/text.js";
import type { UnplayedEvaluation, UnplayedResult } from "../../../recs/unplayed/result.js";
import { escapeControls } from "../escape.js";
import { formatSkipped } from "../skipped.js";
import { joinLines, joinParagraphs } from "../table.js";
import { formatMetricTable } from "./scores.js";

const WEIGHTS_SHOWN = 5;

export function formatUnplayedScores({
  method,
  songs,
  users,
  chance,
  ...scores
}: UnplayedEvaluation): string {
  const which =
    method === "file" ? "unplayed songs of the test table" : "songs held out whole from a validation fit";
  const columns = [
    { name: "model", ...scores },
    { name: "chance", metrics: chance, intervals: {} },
  ];
  return `Ranking ${formatCount(songs)} ${which}, for ${pluralize(users, "user")}:\n${formatMetricTable(Object.keys(chance), columns)}`;
}

export function formatUnplayed(result: UnplayedResult): string {
  const { data, neighbours, weights, shrinkage, predictedGenres, evaluation, seconds } = result;
  const scores = !!evaluation && formatUnplayedScores(evaluation);
  if (neighbours === 0) {
    const added = `Added ${pluralize(data.placed, "unplayed song")} from ${escapeControls(data.source)}; --new lists them.`;
    return joinParagraphs(joinLines(added, formatSkipped(data.skipped)), scores);
  }
  const heaviest = weights
    .slice(0, WEIGHTS_SHOWN)
    .map(({ feature, weight }) => `${feature} ${formatPercent(weight, 0)}`);
  const lines = [
    `Features: ${escapeControls(data.source)}`,
    `${pluralize(data.joined, "played song")} joined; ${pluralize(data.placed, "unplayed song")} placed, each by its ${neighbours} nearest.`,
    formatSkipped(data.skipped),
    data.filledValues > 0 && `Filled ${pluralize(data.filledValues, "missing value")} with the mean.`,
    `Heaviest features: ${escapeControls(heaviest.join(", "))}`,
    shrinkage > 0
      ? `For songs with few listeners, the features count as another ${pluralize(shrinkage, "listener")}.`
      : "Played songs keep their factors: adding their features showed no gain in validation.",
    predictedGenres > 0 && `Predicted the genre of ${pluralize(predictedGenres, "song")}.`,
    `Learnt in ${formatSeconds(seconds.learn)}, placed in ${formatSeconds(seconds.place)}.`,
  ];
  return joinParagraphs(lines.filter(Boolean).join("\n"), scores);
}
