// The findings that a report opens with.
import { pluralize, formatBytes, formatCount, formatPercent, formatScore } from "../core/text.js";
import type { PlayTimes } from "../recs/data/play-times.js";
import { formatMeasurement, formatSettings } from "./blocks.js";
import type {
  ClassifierComparison,
  ClassifierTest,
  ReportContents,
  InventoryRow,
  FeatureStatistics,
  PlayStatistics,
  RecommenderComparison,
  ReportedModel,
} from "./contents.js";
import {
  summariseBinary,
  summariseMulticlass,
  summariseRecommenders,
  summariseUnplayed,
} from "./findings.js";
import { describeModelRows, MODEL_NOUNS, WEEKDAYS, formatMetricName } from "./wording.js";
import { formatSongName } from "./sections/plays.js";
import type { TuningSummary } from "./sections/tuning.js";

type Finding = string | false | undefined;

const WEEK_MS = 7 * 24 * 3600 * 1000;

const argmax = (counts: number[]): number => counts.indexOf(Math.max(...counts));

function summariseTuning({ metric, folds, trials }: TuningSummary): string {
  const [best, second] = trials.map(({ metrics }) => metrics[metric]);
  const isClose = second && Math.abs(Number(best.mean) - Number(second.mean)) < Number(best.deviation);
  return (
    `Of ${pluralize(trials.length, "setting")}, ${trials[0].model} with ${formatSettings(trials[0].options)} did best in ` +
    `${folds}-fold cross-validation (${formatMetricName(metric)} ${formatScore(best.mean, 3)} ± ${formatScore(best.deviation, 3)}).` +
    (isClose ? " The next is within one deviation of it." : "")
  );
}

const summariseClassifiers = (test: ClassifierTest): Finding =>
  test.data.target === undefined ? summariseMulticlass(test) : summariseBinary(test);

function summariseModels(
  { tuning }: ClassifierComparison | RecommenderComparison,
  ...findings: Finding[]
): Finding[] {
  const scores = findings.some(Boolean)
    ? findings
    : ["No rows were scored, so nothing is known of how well the models do."];
  return [...scores, tuning && summariseTuning(tuning)];
}

/** Within less than a week, the busiest day says only which days the table covers. */
function summariseTimes({ timeZone, first, last, hours, weekdays }: PlayTimes): string {
  const spansWeek = Date.parse(last) - Date.parse(first) >= WEEK_MS;
  const day = spansWeek ? `, and the busiest day is ${WEEKDAYS[argmax(weekdays)]}` : "";
  return `The busiest hour starts at ${argmax(hours)}:00 (${timeZone})${day}.`;
}

function summariseFeatures({ genres = [], columns, dropped = [] }: FeatureStatistics): Finding[] {
  const tracks = genres.reduce((total, { rows }) => total + rows, 0);
  const [largest, smallest] = [genres[0], genres[genres.length - 1]];
  const incomplete = columns?.filter(({ missing }) => missing > 0).length ?? 0;
  return [
    genres.length > 0 &&
      `${pluralize(tracks, "track")} in ${pluralize(genres.length, "genre")}: ` +
        (largest.rows === smallest.rows
          ? `each has ${formatCount(largest.rows)}.`
          : `the largest, ${largest.name}, has ${formatPercent(largest.rows / tracks)} of them, and the smallest, ${smallest.name}, has ${pluralize(smallest.rows, "track")}.`),
    columns &&
      `Of ${pluralize(columns.length, "feature")}, training would drop ${dropped.length ? formatCount(dropped.length) : "none"} as constant or correlated. ` +
        (incomplete > 0 ? `Values are missing in ${formatCount(incomplete)}.` : "No value is missing."),
  ];
}

function summarisePlays(figures: PlayStatistics): Finding[] {
  const { users, items, plays, explicit, songsPerUser, listenersPerSong, topItems, times } = figures;
  const unit = explicit ? "rating" : "play";
  return [
    `${pluralize(plays, unit)} of ${pluralize(items, "song")} by ${pluralize(users, "user")}: the median of songs per user is ` +
      `${formatMeasurement(songsPerUser.quartiles[2])}, and of listeners per song ${formatMeasurement(listenersPerSong.quartiles[2])}.`,
    `The top song is ${formatSongName(topItems[0])}, with ${pluralize(topItems[0].plays, unit)}.`,
    times && summariseTimes(times),
  ];
}

function summariseInventory(inventory: InventoryRow[]): string {
  const sumColumn = (key: "bytes" | "rows"): number =>
    inventory.reduce((total, each) => total + (each[key] ?? 0), 0);
  const unreadable = inventory.filter(({ fault }) => fault).length;
  return (
    `${pluralize(inventory.length, "data set")}, with ${pluralize(sumColumn("rows"), "row")} in ${formatBytes(sumColumn("bytes"))}.` +
    (unreadable > 0 ? ` ${formatCount(unreadable)} could not be read.` : "")
  );
}

const summariseSavedModel = ({ name, kind, data }: ReportedModel): string =>
  `A saved ${name} ${MODEL_NOUNS[kind]}${data ? `, trained on ${describeModelRows(kind, data)}` : ""}.`;

/** Where models were trained the findings are about them, and otherwise about the data. */
export function listFindings(contents: ReportContents): string[] {
  const {
    classifiers = [],
    classifierTest,
    recommenders,
    recommenderTest,
    features,
    plays,
    inventory,
    model,
  } = contents;
  const modelFindings = [
    ...classifiers.flatMap((each) => summariseModels(each, summariseClassifiers(each))),
    ...(classifierTest ? [summariseClassifiers(classifierTest)] : []),
    ...(recommenderTest
      ? [
          summariseRecommenders(recommenderTest),
          summariseUnplayed({ evaluation: recommenderTest.unplayed ?? null }),
        ]
      : []),
    ...(recommenders
      ? summariseModels(
          recommenders,
          summariseRecommenders(recommenders),
          recommenders.unplayed && summariseUnplayed(recommenders.unplayed),
        )
      : []),
  ];
  const listDataFindings = (): Finding[] => [
    inventory && summariseInventory(inventory),
    ...(features ? summariseFeatures(features) : []),
    ...(plays ? summarisePlays(plays) : []),
    model && summariseSavedModel(model),
  ];
  return [...new Set(modelFindings.length > 0 ? modelFindings : listDataFindings())].filter(
    (finding) => typeof finding === "string",
  );
}
