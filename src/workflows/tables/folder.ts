// The folder of the option `tables`: a job's rows, every table that it prints, and every chart of its report.
//
// Neither the printed tables nor the charts are listed anywhere. They are taken from the text and from the report,
// so whatever is added to those appears here too.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Control } from "../../core/control.js";
import { type ListedFolder, requireListedFolder, writeListedFolder } from "../../export/folder.js";
import { toPlainCell } from "../../report/blocks.js";
import type { DrawnFigure } from "../../report/page.js";
import { formatRows } from "../text/rows.js";
import { collectTables, type PrintedTable } from "../text/table.js";
import { createNameMaker, type DataTable, writeDataTable } from "./data-table.js";
import { toPlainRows } from "./numbers.js";

export interface TablesContents {
  data: DataTable[];
  /** Functions that build the job's text, under the word that their files start with, if any. */
  texts: Record<string, () => string>;
  figures: DrawnFigure[];
  /** Goes into the folder's earmark.json. */
  about: object;
}

const tablesFolder: ListedFolder = {
  format: "earmark-tables",
  description: "Earmark's tables and charts",
  option: "tables",
};

/** File systems allow 255 bytes, and a UTF-16 unit takes at most three. */
const LONGEST_NAME = 80;

/** Only letters and digits are kept, since a title can hold any text from the data. */
function toFileName(...parts: (string | undefined)[]): string {
  const text = parts.join(" ").toLowerCase().normalize();
  const words = text
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim()
    .slice(0, LONGEST_NAME);
  return words.match(/[\p{L}\p{N}]+/gu)?.join("-") ?? "table";
}

/** The table "scores" under the title "Test scores: 13 genres" is test-scores.csv. */
function namePrintedTable(prefix: string, { title = "", name }: PrintedTable & { title?: string }): string {
  const [subject] = title.split(":");
  return toFileName(prefix, subject, subject.endsWith(name) ? undefined : name);
}

export const requireTablesDestination = (folder: string): Promise<void> =>
  requireListedFolder(folder, tablesFolder);

export async function writeTablesFolder(
  folder: string,
  { data, texts, figures, about }: TablesContents,
  control: Control,
): Promise<void> {
  await writeListedFolder(folder, tablesFolder, async (draft) => {
    const makeName = createNameMaker();
    const makePath = (name: string): string => join(draft, makeName(name));
    const writeCsv = (path: string, { header, rows }: Omit<PrintedTable, "name">): Promise<void> =>
      writeFile(`${path}.csv`, formatRows(toPlainRows(header, rows), "csv"));

    for (const table of data) await writeDataTable(table, makePath(table.name), control);
    for (const [prefix, format] of Object.entries(texts)) {
      for (const table of collectTables(format))
        await writeCsv(makePath(namePrintedTable(prefix, table)), table);
    }
    for (const { section, title, svg, table } of figures) {
      const path = makePath(toFileName("chart", section, title));
      await writeFile(`${path}.svg`, `${svg}\n`);
      await writeCsv(path, { header: table.head, rows: table.rows.map((row) => row.map(toPlainCell)) });
    }
    control.signal?.throwIfAborted();
    return about;
  });
}
