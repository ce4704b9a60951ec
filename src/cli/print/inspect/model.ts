import { countOf, formatScore, listOf } from "../../../core/text.js";
import type { FactorEnds, ScoredSong } from "../../../recs/serving/types.js";
import { MODEL_NOUNS } from "../../../report/model-nouns.js";
import type { ClassifierDetails, RecommenderDetails } from "../../../workflows/inspect/model.js";
import { flagsText } from "../../../workflows/report/command-line.js";
import { printable } from "../escape.js";
import { explanationText } from "../genre/explanation.js";
import { paragraphs, table } from "../table.js";
import { songName } from "./song-name.js";

function savedText(model: ClassifierDetails | RecommenderDetails, size: string): string {
  const { name, kind, earmark, options, data, metrics, intervals = {} } = model;
  const { model: _, ...settings } = options;
  const scores = Object.entries(metrics).flatMap(([key, score]) => {
    const interval = intervals[key]?.map((end) => formatScore(end)).join(" to ");
    return typeof score === "number" ? [[key, formatScore(score), interval]] : [];
  });
  const lines = [
    `${name} ${MODEL_NOUNS[kind]}: ${size}. Saved by ${earmark ? `Earmark ${earmark}` : "Spark"}.`,
    data && `Trained on ${countOf(data.rows, "row")} of ${data.source} (fingerprint ${data.fingerprint}).`,
    flagsText(settings),
  ];
  return paragraphs(
    lines.flatMap((line) => (line ? [printable(line)] : [])).join("\n"),
    scores.length > 0 && table(["Held-out metric", "Score", "95% interval"], scores),
  );
}

export function classifierText(model: ClassifierDetails): string {
  const { classes, features, decision, importance } = model;
  return paragraphs(
    savedText(
      model,
      `${countOf(classes.length, "class", "classes")}, ${countOf(features.length, "feature")}`,
    ),
    [`Classes: ${listOf(classes)}`, `Features: ${listOf(features)}`, `Decision: ${decision.rule}`]
      .map(printable)
      .join("\n"),
    explanationText(model),
    !importance &&
      "Add --features FILE, with rows that it has not seen, to measure each feature's importance.",
  );
}

function factorsTable(factors: FactorEnds[]): string {
  const nameOf = (song?: ScoredSong): string => (song ? songName(song) : "");
  const rows = factors.flatMap(({ factor, high, low }) =>
    high.map((song, at) => [at === 0 ? factor : null, nameOf(song), nameOf(low[at])]),
  );
  return table(["Factor", "Highest", "Lowest"], rows);
}

export function recommenderText(model: RecommenderDetails): string {
  const { users, items, explicit, factors } = model;
  return paragraphs(
    savedText(
      model,
      `${countOf(users, "user")} and ${countOf(items, "song")}, from ${explicit ? "ratings" : "plays"}`,
    ),
    factors.length > 0 && `The songs at the two ends of each latent factor:\n${factorsTable(factors)}`,
  );
}
