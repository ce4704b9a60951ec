// Songs by name: sample users, and why a song scores as it does.
import { pluralize, formatScore } from "../../../core/text.js";
import { joinArtistTitle } from "../../../catalogue/names.js";
import { type Song } from "../../../catalogue/catalogue.js";
import type { SampleUser } from "../../../recs/evaluate/report.js";
import type { ScoreExplanation } from "../../../recs/inference/types.js";
import { escapeControls } from "../escape.js";
import { joinParagraphs, formatTable } from "../table.js";
import { shorten } from "../../../report/html.js";

const LINES = 5;

const formatSongName = (song: Song): string => joinArtistTitle(song) || song.item;

/** By default, short enough for three to fit side by side in a terminal. */
export const shortenSongName = (song: Song, width = 34): string => shorten(formatSongName(song), width);

const roundValue = (value: number): number => Number(value.toPrecision(value < 1000 ? 3 : 7));

function formatSample({
  user,
  historySize,
  heldOutSize,
  history,
  recommendations,
  heldOut,
}: SampleUser): string {
  const valued = (song?: Song & { value: number }): string =>
    song ? `${shortenSongName(song)} (${roundValue(song.value)})` : "";
  const lines = Math.min(LINES, Math.max(history.length, recommendations.length, heldOut.length));
  const rows = Array.from({ length: lines }, (_, at) => {
    const song = recommendations.at(at);
    return [
      valued(history.at(at)),
      song ? `${song.isHeldOut ? "✓" : "·"} ${shortenSongName(song)}` : "",
      valued(heldOut.at(at)),
    ];
  });
  const header = [
    `History (${pluralize(historySize, "song")})`,
    "Recommended (✓ held out)",
    `Held out (${heldOutSize})`,
  ];
  return `User ${escapeControls(user)}\n${formatTable(header, rows, `user ${user}`)}`;
}

export function formatSamples(samples: SampleUser[], model: string): string {
  return samples.length === 0
    ? ""
    : joinParagraphs(`Test users drawn at random, with ${model}'s lists:`, ...samples.map(formatSample));
}

export function formatScoreExplanation(
  { score, source, isHeard, because, rest, reasons = [], ...song }: ScoreExplanation,
  explicit: boolean,
): string {
  const subject = escapeControls(
    joinArtistTitle(song) ? `${joinArtistTitle(song)} (${song.item})` : song.item,
  );
  if (source === "popular" && score > 0) {
    return `The model knows nothing that this listener likes, so ${subject} is ranked by its ${pluralize(score, "listener")}.`;
  }
  const heading = `${subject} scores ${formatScore(score)}${isHeard ? ", but is in the history, so it is listed only with --repeats" : ""}.`;
  const why = reasons.map(({ reason, contribution }) => `${formatScore(contribution)} because ${reason}`);
  const fromCatalogue = why.length > 0 && `Of that score, the catalogue adds ${why.join("; ")}.`;
  if (because.length === 0)
    return joinParagraphs(`${heading} No song in the history adds to that.`, fromCatalogue);
  const rows = because.map((each) => [
    formatSongName(each),
    String(roundValue(each.value)),
    formatScore(each.contribution),
  ]);
  const others = [explicit ? "the mean, biases and other songs" : "other songs", "", formatScore(rest)];
  return joinParagraphs(
    heading,
    formatTable(["Because of", explicit ? "rating" : "plays", "adds"], [...rows, others]),
    fromCatalogue,
  );
}
