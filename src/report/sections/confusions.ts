// Why a classifier confuses the pairs of genres that it confuses most.
import { formatPercent, formatScore } from "../../core/text.js";
import { formatRowName } from "../../genre/data/row-names.js";
import type { GenreConfusion, SeparatingFeature } from "../../genre/evaluate/confusions.js";
import { type Block, type Figure, formatMeasurement, renderPanel } from "../blocks.js";
import { overlaidHistograms } from "../charts/amounts.js";

function buildDistributionFigure(genres: string[], separating: SeparatingFeature): Figure {
  const { feature, auroc, medians, edges, shares } = separating;
  const middles = genres.map((genre, side) => `${formatMeasurement(medians[side])} for ${genre}`);
  return {
    title: `${genres.join(" or ")}: ${feature}`,
    note:
      `Alone, it parts them with an AUROC of ${formatScore(auroc, 2)}; chance is 0.5. ` +
      `Its median is ${middles.join(" and ")}. The outer bins also count the values beyond them.`,
    chart: overlaidHistograms(genres, edges, shares, ["Value of the feature", "Share of the genre's tracks"]),
    table: {
      head: [feature, ...genres],
      rows: shares[0].map((_, bin) => [
        `${formatMeasurement(edges[bin])} to ${formatMeasurement(edges[bin + 1])}`,
        ...shares.map((own) => formatPercent(own[bin])),
      ]),
    },
  };
}

function buildMistakesPanel(model: string, { genres, rows: count, mistakes }: GenreConfusion): Block {
  const rows = mistakes.map((track) => [
    formatRowName(track),
    track.actual,
    track.predicted,
    formatScore(track.probability, 3),
  ]);
  return renderPanel(
    `${genres.join(" or ")}: the surest mistakes of ${model}`,
    { head: ["Track", "Label", "Predicted", "Probability"], rows, words: 3 },
    `${rows.length} of ${count}. A very sure mistake may be a wrong label.` +
      (mistakes.some(({ title }) => title)
        ? ""
        : " The data has no titles for these tracks, so ids are shown."),
  );
}

export function buildConfusionBlocks(model: { name: string; confusions?: GenreConfusion[] }): Block[] {
  return (model.confusions ?? []).flatMap((pair) => [
    ...pair.features.map((feature) => buildDistributionFigure(pair.genres, feature)),
    buildMistakesPanel(model.name, pair),
  ]);
}
