import { pluralize, formatCount, formatScore, formatList } from "../../../core/text.js";
import type { GenreCount } from "../../../genre/data/classes.js";
import type { FeaturesProfile } from "../../inspect/features.js";
import { formatBarChart, formatSparkline } from "../chart.js";
import { escapeControls } from "../escape.js";
import { joinParagraphs, formatTable, formatMoreInJson } from "../table.js";

const FEATURES_SHOWN = 64;
const PAIRS_SHOWN = 15;
const GENRES_SHOWN = 30;

/** Four significant digits, since features range from 1e-9 to 1e15. */
function formatSignificant(value: number | null | undefined): string {
  if (typeof value !== "number") return "n/a";
  const isPlain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6);
  return isPlain ? String(Number(value.toPrecision(4))) : value.toExponential(2);
}

function formatColumns({ columns }: FeaturesProfile): string {
  const rows = columns
    .slice(0, FEATURES_SHOWN)
    .map(({ name, missing, mean, deviation, quartiles, histogram }) => [
      name,
      missing,
      ...[mean, deviation, quartiles[0], quartiles[2], quartiles[4]].map(formatSignificant),
      formatSparkline(histogram),
    ]);
  const header = ["Feature", "Missing", "Mean", "Deviation", "Least", "Median", "Most", "Least to most"];
  return formatTable(header, rows) + formatMoreInJson(columns.length - rows.length, "feature");
}

function formatPairs({
  correlations,
  correlatedPairs: { count, closest },
  maxCorrelation,
}: FeaturesProfile): string {
  if (!correlations) return "";
  if (count === 0) return `No pair correlates above ${maxCorrelation}.`;
  const rows = closest
    .slice(0, PAIRS_SHOWN)
    .map(({ features, correlation }) => [...features, formatScore(correlation, 2)]);
  const heading = `${pluralize(count, "pair correlates", "pairs correlate")} above ${maxCorrelation}`;
  return `${heading}${count > rows.length ? ". The closest" : ""}:\n${formatTable(["Feature", "With", "r"], rows)}`;
}

function formatDropped({ dropped, columns }: FeaturesProfile): string {
  if (dropped.length === 0) return "Training would keep every feature.";
  const lines = (["constant", "empty", "correlated"] as const).flatMap((reason) => {
    const names = dropped.filter((each) => each.reason === reason).map(({ name }) => escapeControls(name));
    return names.length > 0 ? [`  ${reason}: ${formatList(names)}`] : [];
  });
  return `Training would drop ${formatCount(dropped.length)} of ${pluralize(columns.length, "feature")}:\n${lines.join("\n")}`;
}

export function formatGenres(genres: GenreCount[], rows: number): string {
  const labelled = genres.reduce((total, genre) => total + genre.rows, 0);
  const bars = genres.slice(0, GENRES_SHOWN).map((genre) => [genre.name, genre.rows] as const);
  const unlabelled =
    rows > labelled ? `; ${pluralize(rows - labelled, "track has", "tracks have")} no label` : "";
  return (
    `${pluralize(genres.length, "genre")}${unlabelled}:\n${formatBarChart(["Genre", "Tracks"], bars, labelled)}` +
    formatMoreInJson(genres.length - bars.length, "genre")
  );
}

export function formatFeatures(profile: FeaturesProfile): string {
  const { rows, columns, genres } = profile;
  const missing = columns.reduce((total, column) => total + column.missing, 0);
  return joinParagraphs(
    `${pluralize(rows, "track")}, ${pluralize(columns.length, "feature")}, ${pluralize(missing, "missing value")}.`,
    formatColumns(profile),
    formatPairs(profile),
    formatDropped(profile),
    genres ? formatGenres(genres, rows) : "The table has no genres. Add --labels FILE to see them.",
  );
}
