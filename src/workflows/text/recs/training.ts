import { pluralize, formatCount, formatPercent, formatScore, formatSeconds } from "../../../core/text.js";
import type { AutoDetails } from "../../../recs/auto/index.js";
import type { SplitSummary } from "../../../recs/data/hold-out.js";
import type { PlaysSummary } from "../../../recs/data/summary.js";
import { lowerIsBetter } from "../../../recs/evaluate/metric-keys.js";
import type { RecsEvaluation } from "../../../recs/evaluate/on-table.js";
import type { FitDetails } from "../../../recs/models/kind.js";
import { listScoredModels, type RecommenderResult, type RecsResult } from "../../../recs/train.js";
import type { RecsTuning } from "../../../recs/tune.js";
import { formatFlags } from "../../report/command-line.js";
import { escapeControls } from "../escape.js";
import { formatQuartiles } from "../inspect/plays.js";
import { formatSkipped } from "../skipped.js";
import { joinLines, joinParagraphs } from "../table.js";
import { formatTuning } from "../tuning.js";
import { formatCatalogueUse } from "./catalogue.js";
import { formatEstimate, formatScores, type MetricChoice } from "./scores.js";
import { formatSamples } from "./songs.js";
import { formatUnplayedScores, formatUnplayed } from "./unplayed.js";

function formatSize({
  rows,
  users,
  items,
  pairs,
}: Record<"rows" | "users" | "items" | "pairs", number>): string {
  const distinct = pairs < rows ? ` (${pluralize(pairs, "distinct pair")})` : "";
  return `${pluralize(rows, "row")}${distinct}, ${pluralize(users, "user")}, ${pluralize(items, "song")}`;
}

function formatData(data: PlaysSummary): string {
  const { beforeFilter: whole } = data;
  const [{ user, plays, songs }] = whole.topUsers;
  const hasCounts = whole.plays !== whole.pairs;
  const { "mismatched song": mismatched, ...others } = data.skipped;
  const activity = `${hasCounts ? `${pluralize(plays, "play")} of ` : ""}${pluralize(songs, "song")}`;
  return joinLines(
    `Data: ${escapeControls(data.source)} (${escapeControls(data.format)})`,
    mismatched > 0 && formatSkipped({ "mismatched song": mismatched }),
    `${formatSize(whole)}${hasCounts ? `, ${pluralize(whole.plays, "play")}` : ""}`,
    `Most active user: ${escapeControls(user)}, with ${activity}`,
    formatSkipped(others),
    data.rows < whole.rows && `Kept ${formatSize(data)}`,
  );
}

/** Why only unplayed songs were scored, by where those came from. */
const NO_PLAYED_SONGS = {
  file: "The test table holds only songs that nobody has played.",
  songs: "No held-out song has another listener, so lists of played songs cannot be scored.",
};

function formatSplit(split: SplitSummary | null): string {
  if (!split) return "Nothing was held out, so there is no evaluation.";
  const share = formatPercent(split.holdout ?? 0, 0);
  const method = {
    user: `Held out ${share} of each user's songs`,
    time: `Held out the latest ${share} of the rows, from ${split.from}`,
    last: "Held out each user's last new song",
    liang:
      `Held out ${formatCount(split.heldOutUsers ?? 0)} validation users and as many test users, as Liang and others do. ` +
      `Recall divides by min(k, held-out songs).\nOf each test user's songs, ${share} are held out and the rest folded in`,
    file: `Tested on ${escapeControls(split.source ?? "")}`,
  }[split.method];
  return joinLines(
    `${method}: ${pluralize(split.trainPairs, "training pair")}, ${pluralize(split.testPairs, "test pair")}.`,
    !!split.foldedIn?.users &&
      `For ${pluralize(split.foldedIn.users, "user")} who first came after that, the earlier half of their rows was folded in.`,
    formatSkipped(split.skipped ?? {}),
  );
}

/** What a kind of model may tell about its fit. */
type KnownDetails = FitDetails & Partial<AutoDetails> & { loss?: number[]; exact?: boolean };

function formatSearch({ metric = "", trials = [], isCutShort }: KnownDetails): string {
  const sign = lowerIsBetter(metric) ? -1 : 1;
  const bestFirst = trials
    .filter(({ score }) => score !== null)
    .sort((a, b) => sign * (Number(b.score) - Number(a.score)));
  const best = bestFirst.filter(
    ({ model }, at) => bestFirst.findIndex((each) => each.model === model) === at,
  );
  const scores = best.map(({ model, score }) => `${model} ${formatScore(score)}`);
  return joinLines(
    `  Best validation ${metric} in ${pluralize(trials.length, "trial")}: ${scores.join(", ")}.`,
    isCutShort && "  The time budget cut the search short; a larger --budget may find better.",
  );
}

function formatDetails(details: KnownDetails): string {
  const { chosenOptions, validationTrials, loss, exact, chosen, choice, trials = [] } = details;
  const evidence = validationTrials ? ` and ${pluralize(validationTrials, "trial")} on held-out rows` : "";
  return joinLines(
    chosenOptions && `  Chose ${formatFlags(chosenOptions)} from the shape of the data${evidence}.`,
    loss && `  Loss by iteration: ${loss.map((value) => value.toPrecision(5)).join(", ")}`,
    exact === false && "  The exact solution is too large here, so this is its sparse approximation.",
    chosen && `  Chose ${chosen}.`,
    trials.length > 0 && formatSearch(details),
    choice && `  To fit it again without a search: --model auto --choice '${choice}'`,
  );
}

function formatModel({ name, options, seconds, details = {}, catalogue, folder }: RecommenderResult): string {
  const times = [
    `Fitted in ${formatSeconds(seconds.fit)}`,
    seconds.evaluate > 0 && `evaluated in ${formatSeconds(seconds.evaluate)}`,
    seconds.refit !== undefined && `refitted on every row in ${formatSeconds(seconds.refit)}`,
  ];
  return joinLines(
    escapeControls(`${name} ${formatFlags(options)}`.trim()),
    formatDetails(details),
    catalogue && formatCatalogueUse(catalogue),
    `  ${times.filter(Boolean).join(", ")}.`,
    folder && `  Saved to ${escapeControls(folder)}`,
  );
}

function formatRecsTuning(tuning: RecsTuning): string {
  const lead = tuning.trials.at(1)?.winnerLead;
  return joinLines(
    formatTuning(tuning, Object.fromEntries(Object.keys(tuning.baseline).map((key) => [key, key]))),
    lead &&
      `The first less the second, user by user: ${formatEstimate(lead.difference, lead.interval)}, which is ${lead.better ? "a clear lead" : "too close to call"}.`,
  );
}

export function formatRecsTraining(
  result: RecsResult & { tuning?: RecsTuning },
  choice: MetricChoice = "all",
): string {
  const { data, split, evaluation, baseline, models, unplayed, tuning } = result;
  return joinParagraphs(
    !!baseline &&
      !!evaluation &&
      formatScores(listScoredModels(result), { ...result, baseline, evaluation }, choice),
    formatData(data),
    formatQuartiles(data.beforeFilter),
    !split && unplayed?.evaluation ? NO_PLAYED_SONGS[unplayed.evaluation.method] : formatSplit(split),
    tuning && formatRecsTuning(tuning),
    formatSamples(models[0].samples, models[0].name),
    !!unplayed && formatUnplayed(unplayed),
    joinLines(...models.map(formatModel)),
  );
}

export function formatRecsEvaluation(result: RecsEvaluation, choice: MetricChoice = "all"): string {
  const { data, evaluation, samples, name, unplayed } = result;
  const hasPlayed = !unplayed || evaluation.unseenSongRows < evaluation.rows;
  return joinParagraphs(
    hasPlayed && formatScores([result], result, choice),
    joinLines(`Test data: ${escapeControls(data.source)}`, formatSize(data), formatSkipped(data.skipped)),
    hasPlayed && formatSamples(samples, name),
    !!unplayed && formatUnplayedScores(unplayed),
  );
}
