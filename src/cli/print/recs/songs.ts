// Songs by name: sample users, and why a song scores as it does.
import { countOf, formatScore } from "../../../core/text.js";
import { labelOf, type Song } from "../../../recs/catalogue/catalogue.js";
import type { SampleUser } from "../../../recs/evaluate/report.js";
import type { ScoreExplanation } from "../../../recs/serving/types.js";
import { printable } from "../escape.js";
import { paragraphs, table } from "../table.js";

const LINES = 5;
const WIDEST = 34;

const nameOf = (song: Song): string => labelOf(song) || song.item;

function shortened(song: Song): string {
  const letters = [...nameOf(song)];
  return letters.length > WIDEST ? `${letters.slice(0, WIDEST - 1).join("")}…` : letters.join("");
}

const shortValue = (value: number): number => Number(value.toPrecision(value < 1000 ? 3 : 7));

function sampleText({
  user,
  historySize,
  heldOutSize,
  history,
  recommendations,
  heldOut,
}: SampleUser): string {
  const valued = (song?: Song & { value: number }): string =>
    song ? `${shortened(song)} (${shortValue(song.value)})` : "";
  const lines = Math.min(LINES, Math.max(history.length, recommendations.length, heldOut.length));
  const rows = Array.from({ length: lines }, (_, at) => {
    const song = recommendations.at(at);
    return [
      valued(history.at(at)),
      song ? `${song.isHeldOut ? "✓" : "·"} ${shortened(song)}` : "",
      valued(heldOut.at(at)),
    ];
  });
  const header = [
    `History (${countOf(historySize, "song")})`,
    "Recommended (✓ held out)",
    `Held out (${heldOutSize})`,
  ];
  return `User ${printable(user)}\n${table(header, rows)}`;
}

export function samplesText(samples: SampleUser[], model: string): string {
  return samples.length === 0
    ? ""
    : paragraphs(`Test users drawn at random, with ${model}'s lists:`, ...samples.map(sampleText));
}

export function explanationText(
  { score, source, isHeard, because, rest, ...song }: ScoreExplanation,
  explicit: boolean,
): string {
  const subject = printable(labelOf(song) ? `${labelOf(song)} (${song.item})` : song.item);
  if (source === "popular" && score > 0) {
    return `The model knows nothing that this listener likes, so ${subject} is ranked by its ${countOf(score, "listener")}.`;
  }
  const heading = `${subject} scores ${formatScore(score)}${isHeard ? ", but is in the history, so it is never recommended" : ""}.`;
  if (because.length === 0) return `${heading} No song in the history adds to that.`;
  const rows = because.map((each) => [
    nameOf(each),
    String(shortValue(each.value)),
    formatScore(each.contribution),
  ]);
  const others = [explicit ? "the mean, biases and other songs" : "other songs", "", formatScore(rest)];
  return paragraphs(heading, table(["Because of", explicit ? "rating" : "plays", "adds"], [...rows, others]));
}
