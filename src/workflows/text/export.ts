import { join } from "node:path";
import { formatBytes } from "../../core/text.js";
import type { ExportResult } from "../export.js";
import { escapeControls } from "./escape.js";
import { joinParagraphs, formatTable } from "./table.js";

export function formatExport({ name, to, folder, files }: ExportResult): string {
  const hasPage = files.some((file) => file.name === "index.html");
  return joinParagraphs(
    escapeControls(`Exported ${name} for ${to} to ${folder}`),
    formatTable(
      ["File", "Size"],
      files.map((file) => [file.name, formatBytes(file.bytes)]),
    ),
    escapeControls(
      `${join(folder, "README.md")} shows how to load it${hasPage ? ", and how to open its page" : ""}.`,
    ),
  );
}
