import { countOf, formatBytes, GENERATED_WARNING } from "../../../core/text.js";
import type { Inspection } from "../../../workflows/inspect/index.js";
import { skippedLines } from "../skipped.js";
import { paragraphs, table, title } from "../table.js";
import { featuresText, genresText, moreInJson } from "./features.js";
import { inventoryText } from "./inventory.js";
import { classifierText, recommenderText } from "./model.js";
import { playsText } from "./plays.js";

const COLUMNS_SHOWN = 64;

function tableText({ holds, rows, bytes, columns }: Extract<Inspection, { kind: "table" }>): string {
  const shown = columns.slice(0, COLUMNS_SHOWN).map(({ name, type }) => [name, type]);
  return paragraphs(
    `${countOf(rows ?? 0, "row")}${holds ? ` of ${holds}` : ""}, ${formatBytes(bytes)}.`,
    table(["Column", "Type"], shown) + moreInJson(columns.length - shown.length, "column"),
    !holds && "If these are plays, features or labels, say which with --as.",
  );
}

function contentsText(inspection: Inspection): string {
  switch (inspection.kind) {
    case "folder":
      return inventoryText(inspection.inventory);
    case "features":
      return featuresText(inspection);
    case "plays":
      return playsText(inspection);
    case "labels":
      return genresText(inspection.genres, inspection.rows);
    case "table":
      return tableText(inspection);
    case "genre":
      return classifierText(inspection);
    case "recs":
      return recommenderText(inspection);
  }
}

export function inspectionText(inspection: Inspection): string {
  return paragraphs(
    title(inspection.source + ("format" in inspection ? ` (${inspection.format})` : "")),
    inspection.generated && GENERATED_WARNING,
    "skipped" in inspection && skippedLines(inspection.skipped),
    contentsText(inspection),
  );
}
