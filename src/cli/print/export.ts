import { join } from "node:path";
import { formatBytes } from "../../core/text.js";
import type { ExportResult } from "../../workflows/export.js";
import { printable } from "./escape.js";
import { paragraphs, table } from "./table.js";

export function exportText({ name, to, folder, files }: ExportResult): string {
  const hasPage = files.some((file) => file.name === "index.html");
  return paragraphs(
    printable(`Exported ${name} for ${to} to ${folder}`),
    table(
      ["File", "Size"],
      files.map((file) => [file.name, formatBytes(file.bytes)]),
    ),
    printable(
      `${join(folder, "README.md")} shows how to load it${hasPage ? ", and how to open its page" : ""}.`,
    ),
  );
}
