// Songs that nobody has played.
import { pluralize, formatCount, formatPercent } from "../../core/text.js";
import type { UnplayedEvaluation, UnplayedResult } from "../../recs/unplayed/result.js";
import { type Block, renderParagraph, describeTruncation, type Section } from "../blocks.js";
import { barChart } from "../charts/amounts.js";
import { buildScoresFigure } from "./recommenders.js";

const MOST_FEATURES = 15;

function buildChanceFigure({ method, songs, users, chance, ...scores }: UnplayedEvaluation): Block {
  const which = method === "file" ? "of the test file that training never saw" : "held out whole";
  return buildScoresFigure(
    "Unplayed songs beside chance",
    `${pluralize(songs, "song")} ${which}, ranked among themselves for ${pluralize(users, "user")}. Higher is better.`,
    Object.keys(chance),
    [
      { name: "model", ...scores },
      { name: "chance", metrics: chance },
    ],
  );
}

function buildWeightsFigure(weights: UnplayedResult["weights"]): Block {
  const shown = weights.slice(0, MOST_FEATURES);
  const percentages = shown.map(({ weight }) => 100 * weight);
  return {
    title: "What makes songs alike",
    note: `Each feature's learnt share of the squared distance between songs.${describeTruncation(shown.length, weights.length, "heaviest")}`,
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

export function buildUnplayedTestSection(evaluation: UnplayedEvaluation): Section {
  return { title: "Unplayed songs", blocks: [buildChanceFigure(evaluation)] };
}

export function buildUnplayedSection(result: UnplayedResult): Section {
  const { data, neighbours, shrinkage, predictedGenres, evaluation, weights } = result;
  return {
    title: "Unplayed songs",
    blocks: [
      renderParagraph(
        neighbours === 0 &&
          `${pluralize(data.placed, "song")} with no plays can be recommended by what is known of them.`,
        neighbours > 0 &&
          `${pluralize(data.joined, "song")} with both features and plays showed how sound maps to taste.`,
        neighbours > 0 &&
          `${pluralize(data.placed, "song")} with no plays took the factors of the played songs that sound most alike, ${formatCount(neighbours)} for each.`,
        shrinkage > 0 &&
          "The factors of songs with few plays are shrunk towards those that their features give.",
        data.filledValues > 0 && `${pluralize(data.filledValues, "missing value")} took the feature's mean.`,
        predictedGenres > 0 && `The genre of ${pluralize(predictedGenres, "song")} is predicted.`,
      ),
      evaluation && buildChanceFigure(evaluation),
      weights.length > 0 && buildWeightsFigure(weights),
    ],
  };
}
