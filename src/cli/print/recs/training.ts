import { countOf, formatCount, formatPercent, formatScore, formatSeconds } from "../../../core/text.js";
import type { AutoDetails } from "../../../recs/auto/index.js";
import type { SplitSummary } from "../../../recs/data/hold-out.js";
import type { PlaysSummary } from "../../../recs/data/summary.js";
import { lowerIsBetter } from "../../../recs/evaluate/metric-keys.js";
import type { RecsEvaluation } from "../../../recs/evaluate/on-table.js";
import type { RecommenderResult, RecsResult } from "../../../recs/train.js";
import type { RecsTuning } from "../../../recs/tune.js";
import { flagsText } from "../../../workflows/report/command-line.js";
import { printable } from "../escape.js";
import { skippedLines } from "../skipped.js";
import { lines, paragraphs } from "../table.js";
import { tuningText } from "../tuning.js";
import { scoresText } from "./scores.js";
import { samplesText } from "./songs.js";
import { unplayedScoresText, unplayedText } from "./unplayed.js";

function sizeText({
  rows,
  users,
  items,
  pairs,
}: Record<"rows" | "users" | "items" | "pairs", number>): string {
  const distinct = pairs < rows ? ` (${countOf(pairs, "distinct pair")})` : "";
  return `${countOf(rows, "row")}${distinct}, ${countOf(users, "user")}, ${countOf(items, "song")}`;
}

function dataText(data: PlaysSummary): string {
  const { beforeFilter: whole } = data;
  const [{ user, plays, songs }] = whole.topUsers;
  const hasCounts = whole.plays !== whole.pairs;
  const { "mismatched song": mismatched, ...others } = data.skipped;
  const activity = `${hasCounts ? `${countOf(plays, "play")} of ` : ""}${countOf(songs, "song")}`;
  return lines(
    `Data: ${printable(data.source)} (${printable(data.format)})`,
    mismatched > 0 && skippedLines({ "mismatched song": mismatched }),
    `${sizeText(whole)}${hasCounts ? `, ${countOf(whole.plays, "play")}` : ""}`,
    `Most active user: ${printable(user)}, with ${activity}`,
    skippedLines(others),
    data.rows < whole.rows && `Kept ${sizeText(data)}`,
  );
}

function splitText(split: SplitSummary | null): string {
  if (!split) return "Nothing was held out, so there is no evaluation.";
  const share = formatPercent(split.holdout ?? 0, 0);
  const method = {
    user: `Held out ${share} of each user's songs`,
    time: `Held out the latest ${share} of the rows, from ${split.from}`,
    liang:
      `Held out ${formatCount(split.heldOutUsers ?? 0)} validation users and as many test users, as Liang and others do. ` +
      `Recall divides by min(k, held-out songs).\nOf each test user's songs, ${share} are held out and the rest folded in`,
    file: `Tested on ${printable(split.source ?? "")}`,
  }[split.method];
  return lines(
    `${method}: ${countOf(split.trainPairs, "training pair")}, ${countOf(split.testPairs, "test pair")}.`,
    skippedLines(split.skipped ?? {}),
  );
}

/** What a kind of model may tell about its fit. */
type Details = Partial<AutoDetails> & { reg?: number; loss?: number[]; exact?: boolean };

function searchText({ metric = "", trials = [], isCutShort }: Details): string {
  const sign = lowerIsBetter(metric) ? -1 : 1;
  const bestFirst = trials
    .filter(({ score }) => score !== null)
    .sort((a, b) => sign * (Number(b.score) - Number(a.score)));
  const best = bestFirst.filter(
    ({ model }, at) => bestFirst.findIndex((each) => each.model === model) === at,
  );
  const scores = best.map(({ model, score }) => `${model} ${formatScore(score)}`);
  return lines(
    `  Best validation ${metric} in ${countOf(trials.length, "trial")}: ${scores.join(", ")}.`,
    isCutShort && "  The time budget cut the search short; a larger --budget may find better.",
  );
}

function detailsText(details: Details): string {
  const { reg, loss, exact, chosen, choice, trials = [] } = details;
  return lines(
    reg !== undefined && `  --reg ${Number(reg.toPrecision(3))}, to suit the size of the data`,
    loss && `  Loss by iteration: ${loss.map((value) => value.toPrecision(5)).join(", ")}`,
    exact === false && "  The exact solution is too large here, so this is its sparse approximation.",
    chosen && `  Chose ${chosen}.`,
    trials.length > 0 && searchText(details),
    choice && `  To fit it again without a search: --model auto --choice '${choice}'`,
  );
}

function modelText({ name, options, seconds, details = {}, folder }: RecommenderResult): string {
  const times = [
    `Fitted in ${formatSeconds(seconds.fit)}`,
    seconds.evaluate > 0 && `evaluated in ${formatSeconds(seconds.evaluate)}`,
    seconds.refit !== undefined && `refitted on every row in ${formatSeconds(seconds.refit)}`,
  ];
  return lines(
    printable(`${name} ${flagsText(options)}`.trim()),
    detailsText(options.reg === undefined ? details : { ...details, reg: undefined }),
    `  ${times.filter(Boolean).join(", ")}.`,
    folder && `  Saved to ${printable(folder)}`,
  );
}

export function recsTrainingText(result: RecsResult & { tuning?: RecsTuning }): string {
  const { data, split, evaluation, baseline, models, unplayed, tuning } = result;
  return paragraphs(
    dataText(data),
    !split && unplayed?.evaluation
      ? "The test table holds only songs that nobody has played."
      : splitText(split),
    tuning && tuningText(tuning, Object.fromEntries(Object.keys(tuning.baseline).map((key) => [key, key]))),
    !!baseline && !!evaluation && scoresText(models, baseline, evaluation),
    samplesText(models[0].samples, models[0].name),
    !!unplayed && unplayedText(unplayed),
    lines(...models.map(modelText)),
  );
}

export function recsEvaluationText(result: RecsEvaluation): string {
  const { data, baseline, evaluation, samples, name, unplayed } = result;
  const hasPlayed = !unplayed || evaluation.unseenSongRows < evaluation.rows;
  return paragraphs(
    lines(`Test data: ${printable(data.source)}`, sizeText(data), skippedLines(data.skipped)),
    hasPlayed && scoresText([result], baseline, evaluation),
    hasPlayed && samplesText(samples, name),
    !!unplayed && unplayedScoresText(unplayed),
  );
}
