// Recommenders beside their baseline, and what they offer a few users.
import { countOf, formatCount, formatPercent } from "../../core/text.js";
import type { AutoDetails } from "../../recs/auto/index.js";
import type { Song } from "../../recs/catalogue/catalogue.js";
import type { SplitSummary } from "../../recs/data/hold-out.js";
import type { Coverage } from "../../recs/evaluate/cases.js";
import { isRatingMetric, lowerIsBetter } from "../../recs/evaluate/metric-keys.js";
import type { SampleUser } from "../../recs/evaluate/report.js";
import type { RecommenderResult } from "../../recs/train.js";
import {
  type Block,
  type Figure,
  note,
  panel,
  paragraph,
  scoreCell,
  type Section,
  type Table,
} from "../blocks.js";
import { dotPlot, type Estimate } from "../charts/scores.js";
import type { Recommenders } from "../contents.js";
import { type Html, html, shorten } from "../html.js";
import { metricName } from "../metric-names.js";
import { songName } from "./plays.js";
import { searchBlock, settingsBlock, tuningFigure } from "./tuning.js";

/** A model or a baseline, with its scores. */
export interface Contender {
  name: string;
  metrics: object;
  intervals?: Partial<Record<string, readonly number[]>>;
}

const MOST_USERS = 10;
const MOST_SONGS = 10;
const MOST_METRICS = 12;

const estimateOf = ({ metrics, intervals }: Contender, key: string): Estimate => ({
  value: (metrics as Record<string, number | null>)[key],
  interval: intervals?.[key],
});

export function scoresTable(keys: string[], contenders: Contender[]): Table {
  const rows = keys.map((key) => [
    metricName(key) + (lowerIsBetter(key) || key === "logLoss" ? " ↓" : ""),
    ...contenders
      .map((each) => estimateOf(each, key))
      .map(({ value, interval }) => scoreCell(value, interval, 4)),
  ]);
  return { head: ["Metric", ...contenders.map(({ name }) => name)], rows };
}

/** The last contender is the baseline. */
export function scoresFigure(title: string, about: string, keys: string[], contenders: Contender[]): Figure {
  const shown = keys.slice(0, MOST_METRICS);
  const series = contenders.map((each) => ({
    name: each.name,
    estimates: shown.map((key) => estimateOf(each, key)),
  }));
  const fromZero = !keys.some(isRatingMetric);
  return {
    title,
    note: `Lines are 95% intervals over users. ${about}`,
    chart: dotPlot({ rows: shown.map(metricName), series, title: "Score", endsInBaseline: true, fromZero }),
    table: scoresTable(keys, contenders),
  };
}

function splitSentence(split: SplitSummary | null): string {
  if (!split) return "No plays of these songs were held out, so there are no scores for them.";
  const share = formatPercent(split.holdout ?? 0, 0);
  const method = {
    user: `${share} of each user's songs were held out`,
    time: `The latest ${share} of the rows were held out, from ${split.from}`,
    liang: `${countOf(split.heldOutUsers ?? 0, "test user")} were held out, each scored on ${share} of their songs`,
    file: `The test rows are those of ${split.source}`,
  }[split.method];
  return `${method}: ${countOf(split.trainPairs, "training pair")} and ${countOf(split.testPairs, "test pair")}.`;
}

function coverageSentences({ users, testUsers, unscored, unseenSongRows }: Coverage): (string | false)[] {
  return [
    users < testUsers
      ? `The scores are those of ${formatCount(users)} of the ${countOf(testUsers, "test user")}, drawn at random.`
      : `The scores are those of ${countOf(users, "user")}.`,
    ...Object.entries(unscored).map(
      ([reason, count]) => `Not ranked: ${countOf(count, "pair")} (${reason}).`,
    ),
    unseenSongRows > 0 &&
      `Songs that training never saw, in ${countOf(unseenSongRows, "pair")}, count as misses.`,
  ];
}

function scoreBlocks({ models, baseline, evaluation, data }: Recommenders): Block[] {
  if (!baseline || !evaluation?.users) return [];
  const keys = Object.keys(baseline.metrics).filter((key) => key !== "confusion");
  const errors = keys.filter(isRatingMetric);
  const lists = keys.filter((key) => /^(precision|recall|ndcg|map)/.test(key));
  const others = keys.filter((key) => !errors.includes(key) && !lists.includes(key));
  const beside = (name: string): Contender[] => [...models, { ...baseline, name: `${name} (baseline)` }];
  const ofErrors = data.explicit ? "" : " A model of plays ranks songs, so these say little.";
  const ofLists = data.explicit
    ? " Every held-out rating counts as a hit, which a model of ratings does not aim at."
    : "";
  const errorFigure =
    errors.length > 0 && scoresFigure("Rating errors", `Lower is better.${ofErrors}`, errors, beside("mean"));
  const headline = [...lists.filter((key) => key.startsWith("ndcg")).slice(-1), ...others];
  return [
    data.explicit && errorFigure,
    scoresFigure("Quality of the lists", `Higher is better.${ofLists}`, lists, beside("popular")),
    panel(
      "Ranking scores",
      scoresTable(headline, beside("popular")),
      "Small figures are 95% intervals; ↓ lower is better.",
    ),
    !data.explicit && errorFigure,
  ];
}

function userCard({ user, history, historySize, recommendations, heldOut, heldOutSize }: SampleUser): Html {
  const listOf = (title: string, songs: (Song & { isHeldOut?: boolean })[]): Html => {
    const entries = songs.slice(0, MOST_SONGS).map((song) => {
      const name = shorten(songName(song), 100);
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
    ${listOf(`History, of ${countOf(historySize, "song")}`, history)}
    ${listOf("Recommended", recommendations)}
    ${listOf(`Held out, of ${countOf(heldOutSize, "song")}`, heldOut)}
  </div>`;
}

function sampleBlocks({ name, samples }: RecommenderResult): Block[] {
  if (samples.length === 0) return [];
  const [first, ...others] = samples.slice(0, MOST_USERS).map(userCard);
  const about = note(`What ${name} recommends from each history. A tick marks a song that was held out.`);
  return [
    html`<div class="panel">
      <h3>Sample users</h3>
      ${about}${first}
    </div>`,
    ...others,
  ];
}

function searchBlocks({ details }: RecommenderResult): Block[] {
  const { chosen, metric = "", trials, isCutShort } = (details ?? {}) as Partial<AutoDetails>;
  return chosen
    ? [paragraph(`auto chose ${chosen}.`), trials && searchBlock(metric, trials, isCutShort)]
    : [];
}

export function recommendersSection(result: Recommenders): Section {
  const { data, split, evaluation, models, tuning } = result;
  return {
    title: "Recommenders",
    blocks: [
      paragraph(
        `After cleaning: ${countOf(data.users, "user")} and ${countOf(data.items, "song")}.`,
        splitSentence(split),
        ...(evaluation ? coverageSentences(evaluation) : []),
      ),
      tuning && tuningFigure(tuning),
      ...scoreBlocks(result),
      ...sampleBlocks(models[0]),
      ...models.flatMap(searchBlocks),
      settingsBlock(models),
    ],
  };
}
