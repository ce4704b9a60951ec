// What is said of single tracks: why one got its genre, and whose labels are in doubt.
import { formatCount, formatPercent, formatScore, pluralize } from "../../../core/text.js";
import { computeSum } from "../../../core/sums.js";
import { formatRowName } from "../../../genre/data/row-names.js";
import type { TrackExplanation } from "../../../genre/queries.js";
import type { ReviewedLabel } from "../../../genre/review.js";
import { escapeControls } from "../escape.js";
import { formatTable, joinLines, joinParagraphs } from "../table.js";

const FEATURES_SHOWN = 15;
const TRACKS_SHOWN = 20;

const METHODS = {
  exact: "They are exact.",
  TreeSHAP: "They are exact, by TreeSHAP.",
  sampled: "They are estimated by sampling.",
};

export function formatTrackExplanation(explanation: TrackExplanation): string {
  const { genre, predicted, probability, method, scale, base, score, contributions } = explanation;
  const rest = contributions.slice(FEATURES_SHOWN).map(({ contribution }) => contribution);
  const rows = contributions
    .slice(0, FEATURES_SHOWN)
    .map(({ feature, value, contribution }) => [feature, value ?? "n/a", formatScore(contribution)]);
  if (rest.length > 0) rows.push([`(${pluralize(rest.length, "other")})`, "", formatScore(computeSum(rest))]);
  const lines = [
    `${formatRowName(explanation)} is predicted to be ${predicted}. The probability of ${genre} is ${formatPercent(probability)}.`,
    `The contributions take the ${scale} of ${genre} from ${formatScore(base)}, the mean over tracks, to ${formatScore(score)}. ${METHODS[method]}`,
  ];
  return joinParagraphs(
    joinLines(
      ...lines.map(escapeControls),
      scale === "rebalanced probability" &&
        "That is the probability if the classes had their rebalanced shares.",
    ),
    formatTable(["Feature", "Value", "Contribution"], rows),
  );
}

export function formatReview(tracks: ReviewedLabel[], shown = TRACKS_SHOWN): string {
  const rows = tracks
    .slice(0, shown)
    .map((track) => [
      track.rank,
      formatRowName(track),
      track.label,
      formatScore(track.labelProbability, 3),
      track.suggested,
      formatScore(track.probability, 3),
    ]);
  return joinParagraphs(
    formatTable(["Rank", "Track", "Label", "Probability", "Suggested", "Probability"], rows),
    joinLines(
      "Each track was judged by models that never saw it. Listen before you relabel: a doubt is no proof.",
      tracks.length > shown &&
        `-k N shows more of the ${formatCount(tracks.length)} tracks, and --format csv has them all.`,
    ),
  );
}
