// Genres and audio features, before any model.
import { pluralize, formatPercent, formatScore, formatList } from "../../core/text.js";
import type { GenreCount } from "../../genre/data/classes.js";
import type { DroppedFeature } from "../../genre/data/select-features.js";
import {
  type Block,
  type Figure,
  renderDetails,
  formatMeasurement,
  renderPanel,
  describeTruncation,
  type Section,
  renderTable,
} from "../blocks.js";
import { barChart, boxPlot } from "../charts/amounts.js";
import { heatMap } from "../charts/heat-map.js";
import { listPositions } from "../charts/style.js";
import type { FeatureStatistics } from "../contents.js";
import { shorten } from "../html.js";

const MOST_BARS = 25;
const MOST_CORRELATED = 24;
const FEW_DROPPED = 12;

function buildGenresFigure(genres: GenreCount[]): Figure {
  const total = genres.reduce((sum, { rows }) => sum + rows, 0);
  const shown = genres.slice(0, MOST_BARS);
  return {
    title: "Genre distribution",
    note: `${pluralize(total, "labelled track")}.${describeTruncation(shown.length, genres.length, "largest genres")}`,
    chart: barChart(
      shown.map(({ name }) => name),
      shown.map(({ rows }) => rows),
      "Tracks",
    ),
    table: {
      head: ["Genre", "Tracks", "Share"],
      rows: genres.map(({ name, rows }) => [name, rows, formatPercent(rows / total)]),
    },
  };
}

function buildSpreadFigure(columns: NonNullable<FeatureStatistics["columns"]>): Figure | false {
  const varying = columns.filter(({ deviation }) => deviation);
  const shown = varying.slice(0, MOST_BARS);
  const boxes = shown.map(({ quartiles, mean, deviation }) =>
    quartiles.map((value) => (value - Number(mean)) / Number(deviation)),
  );
  const rows = columns.map(({ name, missing, mean, deviation, quartiles }) => [
    name,
    missing,
    ...[mean, deviation, ...[0, 1, 2, 3, 4].map((at) => quartiles[at])].map(formatMeasurement),
  ]);
  return (
    shown.length > 0 && {
      title: "Spread of each feature",
      note:
        "Boxes span the middle half of the values, and lines the least to the most." +
        describeTruncation(shown.length, columns.length, "first features that vary"),
      chart: boxPlot(
        shown.map(({ name }) => name),
        boxes,
        "Deviations from the mean (compressed scale)",
        "symlog",
      ),
      table: {
        head: ["Feature", "Missing", "Mean", "Deviation", "Least", "25%", "Median", "75%", "Most"],
        rows,
      },
    }
  );
}

function buildCorrelationFigure(
  { features, matrix }: NonNullable<FeatureStatistics["correlations"]>,
  positions: number[],
  title: string,
  note: string,
): Block {
  const shown = positions.slice(0, MOST_CORRELATED);
  const names = shown.map((at) => features[at]);
  const values = shown.map((a) => shown.map((b) => matrix[a][b]));
  const rows = values.map((line, at) => [names[at], ...line.map((r) => formatScore(r, 2))]);
  const part = shown.length < positions.length ? ` Shown: the first ${shown.length} features.` : "";
  return (
    shown.length > 1 && {
      title,
      note: note + part,
      chart: heatMap(names, values, "correlation"),
      table: { head: ["Feature", ...names], rows },
    }
  );
}

function buildCorrelationFigures({ correlations, dropped = [], measuredOn }: FeatureStatistics): Block[] {
  if (!correlations) return [];
  const gone = new Set(dropped.map(({ name }) => name));
  const all = listPositions(correlations.features);
  const kept = all.filter((at) => !gone.has(correlations.features[at]));
  const measured = `Pearson's r on ${measuredOn}.`;
  if (kept.length === all.length)
    return [buildCorrelationFigure(correlations, all, "Correlations", measured)];
  return [
    buildCorrelationFigure(correlations, all, "Correlations before dropping features", measured),
    buildCorrelationFigure(correlations, kept, "Correlations after", "The features that are kept."),
  ];
}

function explainDrop({ reason, correlatedWith }: DroppedFeature): string {
  const partners = correlatedWith.map(
    ({ name, correlation }) => `${shorten(name, 60)} (${correlation.toFixed(2)})`,
  );
  const why = {
    constant: "constant",
    empty: "no values",
    correlated: `correlates with ${formatList(partners, "and", 1)}`,
  };
  return why[reason];
}

export function buildFeaturesSection(figures: FeatureStatistics): Section {
  const { genres = [], columns, correlations, dropped = [] } = figures;
  const rows = dropped.map((feature) => [feature.name, explainDrop(feature)]);
  const overview = [
    genres.length > 0 && buildGenresFigure(genres),
    columns && buildSpreadFigure(columns),
  ].filter((figure) => !!figure);
  const heatMaps = buildCorrelationFigures(figures);
  const reasons = { head: ["Feature", "Why"], rows, words: 2 };
  const title = `${pluralize(rows.length, "feature")} that training drops`;
  return {
    title: genres.length === 0 ? "Features" : columns || correlations ? "Genres and features" : "Genres",
    blocks: [
      // A lone figure takes a whole row, so that before and after stand side by side.
      ...overview.map((figure) => ({ ...figure, isWide: overview.length === 1 && heatMaps.length === 2 })),
      ...heatMaps,
      rows.length > 0 &&
        (rows.length <= FEW_DROPPED
          ? renderPanel(title, reasons)
          : renderDetails(title, renderTable(reasons))),
    ],
  };
}
