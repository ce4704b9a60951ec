import { formatList, formatSeconds, pluralize } from "../../../core/text.js";
import type { AudioProfile } from "../../inspect/audio.js";
import type { FeaturesProfile } from "../../inspect/features.js";
import { formatTable, joinParagraphs, formatMoreInJson } from "../table.js";
import { formatGenres } from "./features.js";

const PROBLEMS_SHOWN = 20;

export function formatAudio({ rows, columns, genres }: FeaturesProfile, audio: AudioProfile): string {
  const { seconds, artists, extractors, formats, problems } = audio;
  const shown = problems
    .slice(0, PROBLEMS_SHOWN)
    .map(({ id, reason, isUsed }) => [id, reason, isUsed ? "in part" : "no"]);
  return joinParagraphs(
    `${pluralize(rows, "track")}, ${formatSeconds(seconds)} of sound, ${pluralize(artists, "tagged artist")}, ` +
      `${pluralize(columns.length, "feature")} from ${formatList(extractors.map(({ name }) => name))}.`,
    formatTable(
      ["Format", "Files"],
      formats.map(({ name, rows: files }) => [name, files]),
    ),
    shown.length > 0 &&
      formatTable(["File", "Problem", "Used"], shown) +
        formatMoreInJson(problems.length - shown.length, "file"),
    genres
      ? formatGenres(genres, rows)
      : "There are no genre folders or genre tags. Add --labels FILE to see genres.",
  );
}
