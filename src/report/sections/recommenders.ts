// Recommenders beside their baseline, and what they offer a few users.
import { pluralize, formatCount, formatPercent } from "../../core/text.js";
import type { AutoDetails } from "../../recs/auto/index.js";
import type { Song } from "../../catalogue/catalogue.js";
import type { SplitSummary } from "../../recs/data/hold-out.js";
import type { Coverage } from "../../recs/evaluate/cases.js";
import { isRatingMetric, lowerIsBetter } from "../../recs/evaluate/metric-keys.js";
import type { SampleUser } from "../../recs/evaluate/report.js";
import { listScoredModels, type RecommenderResult } from "../../recs/train.js";
import {
  type Block,
  type Figure,
  renderNote,
  renderPanel,
  renderParagraph,
  renderScore,
  type Section,
  type ReportTable,
} from "../blocks.js";
import { dotPlot, type PlottedEstimate } from "../charts/scores.js";
import type { RecommenderComparison, RecommenderTest } from "../contents.js";
import { type Html, html, shorten } from "../html.js";
import { explainBareIds, formatMetricName } from "../wording.js";
import { formatSongName } from "./plays.js";
import { buildSearchBlock, buildSettingsBlock, buildTuningFigure } from "./tuning.js";

/** A model or a baseline, with its scores. */
export interface ScoredModel {
  name: string;
  metrics: object;
  intervals?: Partial<Record<string, readonly number[]>>;
}

const MOST_USERS = 10;
const MOST_SONGS = 10;
const MOST_METRICS = 12;

const pickEstimate = ({ metrics, intervals }: ScoredModel, key: string): PlottedEstimate => ({
  value: (metrics as Record<string, number | null>)[key],
  interval: intervals?.[key],
});

export function buildScoresTable(keys: string[], contenders: ScoredModel[]): ReportTable {
  const rows = keys.map((key) => [
    formatMetricName(key) + (lowerIsBetter(key) || key === "logLoss" ? " ↓" : ""),
    ...contenders
      .map((each) => pickEstimate(each, key))
      .map(({ value, interval }) => renderScore(value, interval, 4)),
  ]);
  return { head: ["Metric", ...contenders.map(({ name }) => name)], rows };
}

/** The last contender is the baseline. */
export function buildScoresFigure(
  title: string,
  about: string,
  keys: string[],
  contenders: ScoredModel[],
): Figure {
  const shown = keys.slice(0, MOST_METRICS);
  const series = contenders.map((each) => ({
    name: each.name,
    estimates: shown.map((key) => pickEstimate(each, key)),
  }));
  const fromZero = !keys.some(isRatingMetric);
  return {
    title,
    note: `Lines are 95% intervals over users. ${about}`,
    chart: dotPlot({
      rows: shown.map(formatMetricName),
      series,
      title: "Score",
      endsInBaseline: true,
      fromZero,
    }),
    table: buildScoresTable(keys, contenders),
  };
}

function describeSplit(split: SplitSummary | null): string {
  if (!split) return "No plays of these songs were held out, so there are no scores for them.";
  const share = formatPercent(split.holdout ?? 0, 0);
  const method = {
    user: `${share} of each user's songs were held out`,
    time: `The latest ${share} of the rows were held out, from ${split.from}`,
    last: "Each user's last new song was held out",
    liang: `${pluralize(split.heldOutUsers ?? 0, "test user")} were held out, each scored on ${share} of their songs`,
    file: `The test rows are those of ${split.source}`,
  }[split.method];
  return `${method}: ${pluralize(split.trainPairs, "training pair")} and ${pluralize(split.testPairs, "test pair")}.`;
}

function describeCoverage({ users, testUsers, unscored, unseenSongRows }: Coverage): (string | false)[] {
  return [
    users < testUsers
      ? `The scores are those of ${formatCount(users)} of the ${pluralize(testUsers, "test user")}, drawn at random.`
      : `The scores are those of ${pluralize(users, "user")}.`,
    ...Object.entries(unscored).map(
      ([reason, count]) => `Not ranked: ${pluralize(count, "pair")} (${reason}).`,
    ),
    unseenSongRows > 0 &&
      `Songs that training never saw, in ${pluralize(unseenSongRows, "pair")}, count as misses.`,
  ];
}

function buildDifferencesPanel({ comparisons = [] }: RecommenderTest): Block {
  if (comparisons.length === 0) return undefined;
  const rows = comparisons.map(({ a, b, difference, interval, better }) => [
    `${b} less ${a}`,
    renderScore(difference, interval, 4),
    better ? { a, b }[better] : "too close to call",
  ]);
  return renderPanel(
    "Differences, user by user",
    { head: ["Models", formatMetricName(comparisons[0].metric), "Better"], rows },
    "One model is better where the 95% interval of the difference leaves out 0.",
  );
}

function buildScoreBlocks(comparison: RecommenderTest): Block[] {
  const { baseline, evaluation, data } = comparison;
  if (!baseline || !evaluation?.users) return [];
  const keys = Object.keys(baseline.metrics).filter((key) => key !== "confusion");
  const errors = keys.filter(isRatingMetric);
  const lists = keys.filter((key) => /^(hr|mrr|precision|recall|ndcg|map)/.test(key));
  const others = keys.filter((key) => !errors.includes(key) && !lists.includes(key));
  const beside = (name: string): ScoredModel[] => [
    ...listScoredModels(comparison),
    { ...baseline, name: `${name} (baseline)` },
  ];
  const ofErrors = data.explicit ? "" : " A model of plays ranks songs, so these say little.";
  const ofLists = data.explicit
    ? " Every held-out rating counts as a hit, which a model of ratings does not aim at."
    : "";
  const errorFigure =
    errors.length > 0 &&
    buildScoresFigure("Rating errors", `Lower is better.${ofErrors}`, errors, beside("mean"));
  const headline = [...lists.filter((key) => key.startsWith("ndcg")).slice(-1), ...others];
  return [
    data.explicit && errorFigure,
    buildScoresFigure("Quality of the lists", `Higher is better.${ofLists}`, lists, beside("popular")),
    renderPanel(
      "Ranking scores",
      buildScoresTable(headline, beside("popular")),
      "Small figures are 95% intervals; ↓ lower is better.",
    ),
    buildDifferencesPanel(comparison),
    !data.explicit && errorFigure,
  ];
}

function renderUserCard({
  user,
  history,
  historySize,
  recommendations,
  heldOut,
  heldOutSize,
}: SampleUser): Html {
  const renderList = (title: string, songs: (Song & { isHeldOut?: boolean })[]): Html => {
    const entries = songs.slice(0, MOST_SONGS).map((song) => {
      const name = shorten(formatSongName(song), 100);
      return html`<li>${song.isHeldOut ? html`<mark>${name} ✓</mark>` : name}</li>`;
    });
    return html`<div>
      <h5>${title}</h5>
      <ol>
        ${entries}
      </ol>
    </div>`;
  };
  return html`<div class="user">
    <h4>User ${shorten(user, 60)}</h4>
    ${renderList(`History, of ${pluralize(historySize, "song")}`, history)}
    ${renderList("Recommended", recommendations)}
    ${renderList(`Held out, of ${pluralize(heldOutSize, "song")}`, heldOut)}
  </div>`;
}

function buildSampleBlocks({ name, samples }: RecommenderTest["models"][number]): Block[] {
  if (samples.length === 0) return [];
  const [first, ...others] = samples.slice(0, MOST_USERS).map(renderUserCard);
  const songs = samples.flatMap((user) => [...user.history, ...user.recommendations, ...user.heldOut]);
  const about = renderNote(
    `What ${name} recommends from each history. A tick marks a song that was held out. ${explainBareIds(songs) ?? ""}`,
  );
  return [
    html`<div class="panel">
      <h3>Sample users</h3>
      ${about}${first}
    </div>`,
    ...others,
  ];
}

function buildSearchBlocks({ details }: RecommenderResult): Block[] {
  const { chosen, metric = "", trials, isCutShort } = (details ?? {}) as Partial<AutoDetails>;
  return chosen
    ? [renderParagraph(`auto chose ${chosen}.`), trials && buildSearchBlock(metric, trials, isCutShort)]
    : [];
}

export function buildRecommenderTestSection(test: RecommenderTest): Section {
  const { evaluation, models } = test;
  return {
    title: "Recommenders",
    blocks: [
      evaluation && renderParagraph(...describeCoverage(evaluation)),
      ...buildScoreBlocks(test),
      ...buildSampleBlocks(models[0]),
    ],
  };
}

export function buildRecommendersSection(result: RecommenderComparison): Section {
  const { data, split, evaluation, models, tuning } = result;
  return {
    title: "Recommenders",
    blocks: [
      renderParagraph(
        `After cleaning: ${pluralize(data.users, "user")} and ${pluralize(data.items, "song")}.`,
        describeSplit(split),
        ...(evaluation ? describeCoverage(evaluation) : []),
      ),
      tuning && buildTuningFigure(tuning),
      ...buildScoreBlocks(result),
      ...buildSampleBlocks(models[0]),
      ...models.flatMap(buildSearchBlocks),
      buildSettingsBlock(models),
    ],
  };
}
