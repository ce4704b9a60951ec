// The findings that a report opens with.
import { countOf, formatBytes, formatCount, formatPercent, formatScore } from "../core/text.js";
import type { PlayTimes } from "../recs/data/clock.js";
import { measure, settingsOf } from "./blocks.js";
import type {
  Classifiers,
  Contents,
  DataSet,
  FeatureFigures,
  PlayFigures,
  Recommenders,
  SavedModel,
} from "./contents.js";
import { binaryFinding, multiclassFinding, recsFinding, unplayedFinding } from "./findings.js";
import { metricName } from "./metric-names.js";
import { MODEL_NOUNS } from "./model-nouns.js";
import { songName, WEEKDAYS } from "./sections/plays.js";
import type { Tuning } from "./sections/tuning.js";

type Finding = string | false | undefined;

const WEEK_MS = 7 * 24 * 3600 * 1000;

const peakOf = (counts: number[]): number => counts.indexOf(Math.max(...counts));

function tuningFinding({ metric, folds, trials }: Tuning): string {
  const [best, second] = trials.map(({ metrics }) => metrics[metric]);
  const isClose = second && Math.abs(Number(best.mean) - Number(second.mean)) < Number(best.deviation);
  return (
    `Of ${countOf(trials.length, "setting")}, ${trials[0].model} with ${settingsOf(trials[0].options)} did best in ` +
    `${folds}-fold cross-validation (${metricName(metric)} ${formatScore(best.mean, 3)} ± ${formatScore(best.deviation, 3)}).` +
    (isClose ? " The next is within one deviation of it." : "")
  );
}

function modelFindings({ tuning }: Classifiers | Recommenders, ...findings: Finding[]): Finding[] {
  const scores = findings.some(Boolean)
    ? findings
    : ["No rows were scored, so nothing is known of how well the models do."];
  return [...scores, tuning && tuningFinding(tuning)];
}

/** Within less than a week, the busiest day says only which days the table covers. */
function timesFinding({ timeZone, first, last, hours, weekdays }: PlayTimes): string {
  const spansWeek = Date.parse(last) - Date.parse(first) >= WEEK_MS;
  const day = spansWeek ? `, and the busiest day is ${WEEKDAYS[peakOf(weekdays)]}` : "";
  return `The busiest hour starts at ${peakOf(hours)}:00 (${timeZone})${day}.`;
}

function featureFindings({ genres = [], columns, dropped = [] }: FeatureFigures): Finding[] {
  const tracks = genres.reduce((total, { rows }) => total + rows, 0);
  const [largest, smallest] = [genres[0], genres[genres.length - 1]];
  const incomplete = columns?.filter(({ missing }) => missing > 0).length ?? 0;
  return [
    genres.length > 0 &&
      `${countOf(tracks, "track")} in ${countOf(genres.length, "genre")}: ` +
        (largest.rows === smallest.rows
          ? `each has ${formatCount(largest.rows)}.`
          : `the largest, ${largest.name}, has ${formatPercent(largest.rows / tracks)} of them, and the smallest, ${smallest.name}, has ${countOf(smallest.rows, "track")}.`),
    columns &&
      `Of ${countOf(columns.length, "feature")}, training would drop ${dropped.length ? formatCount(dropped.length) : "none"} as constant or correlated. ` +
        (incomplete > 0 ? `Values are missing in ${formatCount(incomplete)}.` : "No value is missing."),
  ];
}

function playFindings(figures: PlayFigures): Finding[] {
  const { users, items, plays, explicit, songsPerUser, listenersPerSong, topItems, times } = figures;
  const unit = explicit ? "rating" : "play";
  return [
    `${countOf(plays, unit)} of ${countOf(items, "song")} by ${countOf(users, "user")}: the median of songs per user is ` +
      `${measure(songsPerUser.quartiles[2])}, and of listeners per song ${measure(listenersPerSong.quartiles[2])}.`,
    `The top song is ${songName(topItems[0])}, with ${countOf(topItems[0].plays, unit)}.`,
    times && timesFinding(times),
  ];
}

function inventoryFinding(inventory: DataSet[]): string {
  const totalOf = (key: "bytes" | "rows"): number =>
    inventory.reduce((total, each) => total + (each[key] ?? 0), 0);
  const unreadable = inventory.filter(({ fault }) => fault).length;
  return (
    `${countOf(inventory.length, "data set")}, with ${countOf(totalOf("rows"), "row")} in ${formatBytes(totalOf("bytes"))}.` +
    (unreadable > 0 ? ` ${formatCount(unreadable)} could not be read.` : "")
  );
}

const savedModelFinding = ({ name, kind, data }: SavedModel): string =>
  `A saved ${name} ${MODEL_NOUNS[kind]}${data ? `, trained on ${countOf(data.rows, "row")} of ${data.source}` : ""}.`;

/** Where models were trained the findings are about them, and otherwise about the data. */
export function findingsOf(contents: Contents): string[] {
  const { classifiers = [], recommenders, features, plays, inventory, model } = contents;
  const ofModels = [
    ...classifiers.flatMap((each) =>
      modelFindings(each, each.data.target === undefined ? multiclassFinding(each) : binaryFinding(each)),
    ),
    ...(recommenders
      ? modelFindings(
          recommenders,
          recsFinding(recommenders),
          recommenders.unplayed && unplayedFinding(recommenders.unplayed),
        )
      : []),
  ];
  const ofData = (): Finding[] => [
    inventory && inventoryFinding(inventory),
    ...(features ? featureFindings(features) : []),
    ...(plays ? playFindings(plays) : []),
    model && savedModelFinding(model),
  ];
  return [...new Set(ofModels.length > 0 ? ofModels : ofData())].filter(
    (finding) => typeof finding === "string",
  );
}
