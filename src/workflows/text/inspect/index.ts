import { pluralize, formatBytes, GENERATED_WARNING } from "../../../core/text.js";
import type { Inspection } from "../../inspect/result.js";
import { formatSkipped } from "../skipped.js";
import { joinParagraphs, formatTable, formatTitle, formatMoreInJson } from "../table.js";
import { formatAudio } from "./audio.js";
import { formatFeatures, formatGenres } from "./features.js";
import { formatInventory } from "./inventory.js";
import { formatClassifier, formatRecommender } from "./model.js";
import { formatPlays } from "./plays.js";

const COLUMNS_SHOWN = 64;

function formatPlainTable({ holds, rows, bytes, columns }: Extract<Inspection, { kind: "table" }>): string {
  const shown = columns.slice(0, COLUMNS_SHOWN).map(({ name, type }) => [name, type]);
  return joinParagraphs(
    `${pluralize(rows ?? 0, "row")}${holds ? ` of ${holds}` : ""}, ${formatBytes(bytes)}.`,
    formatTable(["Column", "Type"], shown) + formatMoreInJson(columns.length - shown.length, "column"),
    !holds && "If these are plays, features or labels, say which with --as.",
  );
}

function formatContents(inspection: Inspection): string {
  switch (inspection.kind) {
    case "folder":
      return formatInventory(inspection.inventory);
    case "features":
      return inspection.audio ? formatAudio(inspection, inspection.audio) : formatFeatures(inspection);
    case "plays":
      return formatPlays(inspection);
    case "labels":
      return joinParagraphs(
        formatGenres(inspection.genres, inspection.rows),
        inspection.severalGenres !== undefined &&
          `${pluralize(inspection.severalGenres, "track has", "tracks have")} several genres, and each of those counts it.`,
      );
    case "table":
      return formatPlainTable(inspection);
    case "genre":
      return formatClassifier(inspection);
    case "recs":
      return formatRecommender(inspection);
  }
}

export function formatInspection(inspection: Inspection): string {
  return joinParagraphs(
    formatTitle(inspection.source + ("format" in inspection ? ` (${inspection.format})` : "")),
    inspection.generated && GENERATED_WARNING,
    "skipped" in inspection && formatSkipped(inspection.skipped),
    formatContents(inspection),
  );
}
