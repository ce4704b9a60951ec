// Songs that nobody has played, placed by their audio features.
import { countOf, formatCount, formatPercent } from "../../core/text.js";
import type { UnplayedEvaluation, UnplayedResult } from "../../recs/unplayed/result.js";
import { type Block, paragraph, partOf, type Section } from "../blocks.js";
import { barChart } from "../charts/amounts.js";
import { scoresFigure } from "./recommenders.js";

const MOST_FEATURES = 15;

function chanceFigure({ method, songs, users, chance, ...scores }: UnplayedEvaluation): Block {
  const which = method === "file" ? "of the test file that training never saw" : "held out whole";
  return scoresFigure(
    "Placed songs beside chance",
    `${countOf(songs, "song")} ${which}, ranked among themselves for ${countOf(users, "user")}. Higher is better.`,
    Object.keys(chance),
    [
      { name: "audio features", ...scores },
      { name: "chance", metrics: chance },
    ],
  );
}

function weightsFigure(weights: UnplayedResult["weights"]): Block {
  const shown = weights.slice(0, MOST_FEATURES);
  const percentages = shown.map(({ weight }) => 100 * weight);
  return {
    title: "What makes songs alike",
    note: `Each feature's learnt share of the squared distance between songs.${partOf(shown.length, weights.length, "heaviest")}`,
    chart: barChart(
      shown.map(({ feature }) => feature),
      percentages,
      "Share, %",
      (percent) => formatPercent(percent / 100),
    ),
    table: {
      head: ["Feature", "Share"],
      rows: weights.map(({ feature, weight }) => [feature, formatPercent(weight)]),
    },
  };
}

export function unplayedSection(result: UnplayedResult): Section {
  const { data, neighbours, leaning, predictedGenres, evaluation, weights } = result;
  return {
    title: "Unplayed songs",
    blocks: [
      paragraph(
        `${countOf(data.joined, "song")} with both features and plays showed how sound maps to taste.`,
        `${countOf(data.placed, "song")} with no plays took the factors of the played songs that sound most alike, ${formatCount(neighbours)} for each.`,
        leaning > 0 && "Songs with few plays lean on their features too.",
        data.filledValues > 0 && `${countOf(data.filledValues, "missing value")} took the feature's mean.`,
        predictedGenres > 0 && `The genre of ${countOf(predictedGenres, "song")} is predicted.`,
      ),
      evaluation && chanceFigure(evaluation),
      weights.length > 0 && weightsFigure(weights),
    ],
  };
}
