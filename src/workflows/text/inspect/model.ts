import { formatCount, pluralize, formatScore, formatList } from "../../../core/text.js";
import type { FactorExtremes, ScoredSong } from "../../../recs/inference/types.js";
import { describeModelRows, MODEL_NOUNS } from "../../../report/wording.js";
import type { ClassifierDetails, RecommenderDetails } from "../../inspect/model.js";
import { formatFlags } from "../../report/command-line.js";
import { escapeControls } from "../escape.js";
import { formatClassifierExplanation } from "../genre/explanation.js";
import { formatWarnings } from "../genre/scores.js";
import { joinParagraphs, formatTable } from "../table.js";
import { shortenSongName } from "../recs/songs.js";

function formatSaved(model: ClassifierDetails | RecommenderDetails, size: string): string {
  const { name, kind, earmark, options, data, metrics, intervals = {} } = model;
  const { model: _, ...settings } = options;
  const scores = Object.entries(metrics).flatMap(([key, score]) => {
    const interval = intervals[key]?.map((end) => formatScore(end)).join(" to ");
    return typeof score === "number" ? [[key, formatScore(score), interval]] : [];
  });
  const lines = [
    `${name} ${MODEL_NOUNS[kind]}: ${size}. Saved by ${earmark ? `Earmark ${earmark}` : "Spark"}.`,
    data && `Trained on ${describeModelRows(kind, data)} (fingerprint ${data.fingerprint}).`,
    formatFlags(settings),
  ];
  return joinParagraphs(
    lines.flatMap((line) => (line ? [escapeControls(line)] : [])).join("\n"),
    scores.length > 0 && formatTable(["Held-out metric", "Score", "95% interval"], scores),
  );
}

export function formatClassifier(model: ClassifierDetails): string {
  const { classes, features, decision, importance } = model;
  return joinParagraphs(
    formatSaved(
      model,
      `${pluralize(classes.length, "class", "classes")}, ${pluralize(features.length, "feature")}`,
    ),
    [`Classes: ${formatList(classes)}`, `Features: ${formatList(features)}`, `Decision: ${decision.rule}`]
      .map(escapeControls)
      .join("\n"),
    formatWarnings(model.warnings),
    !!model.withoutTrainingRows && "What follows leaves out the training rows.",
    formatClassifierExplanation(model),
    !importance &&
      "Add --features FILE, with rows that it has not seen, to measure each feature's importance.",
  );
}

function formatFactorsTable(factors: FactorExtremes[]): string {
  const formatName = (song?: ScoredSong): string => (song ? shortenSongName(song, 50) : "");
  const rows = factors.flatMap(({ factor, high, low }) =>
    high.map((song, at) => [at === 0 ? factor : null, formatName(song), formatName(low[at])]),
  );
  return formatTable(["Factor", "Highest", "Lowest"], rows);
}

export function formatRecommender(model: RecommenderDetails): string {
  const { users, items, explicit, factors, data, history } = model;
  const fitted = data?.users ?? users;
  return joinParagraphs(
    formatSaved(
      model,
      `${pluralize(users, "user")} and ${pluralize(items, "song")}, from ${explicit ? "ratings" : "plays"}`,
    ),
    fitted < users &&
      `It was trained on ${pluralize(fitted, "user")}. It also answers for ${pluralize(users - fitted, "other")}, ` +
        "who were outside training's limits on activity or came in an update.",
    history &&
      `It has ${formatCount(history.matchedSongs)} of the history's ${pluralize(history.songs, "song")}, ` +
        `in ${formatCount(history.matchedRows)} of ${pluralize(history.rows, "row")} and ` +
        `${formatCount(history.matchedPlays)} of ${pluralize(history.plays, "play")}.`,
    factors.length > 0 && `The songs at the two ends of each latent factor:\n${formatFactorsTable(factors)}`,
  );
}
