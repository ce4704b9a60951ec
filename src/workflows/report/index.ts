// The options `report` and `tables`, for every call that has them.
import { resolve, sep } from "node:path";
import { z } from "zod";
import { kernelPath } from "../../compute/kernels.js";
import { OptionError } from "../../core/errors.js";
import { splitControl } from "../../core/options.js";
import type { ReportContents } from "../../report/contents.js";
import { requireReportDestination, saveReport } from "../../report/file.js";
import type { DataTable } from "../tables/data-table.js";
import { requireTablesDestination, type TablesContents, writeTablesFolder } from "../tables/folder.js";
import { type LibraryCall, formatCommandLine } from "./command-line.js";

export const reportOption = z
  .string()
  .min(1)
  .optional()
  .meta({ value: "FILE" })
  .describe("also write the result as an HTML report");

export const outputOptions = z.object({
  report: reportOption,
  tables: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "DIR" })
    .describe("also write the cleaned rows, the predictions and every table as CSV, and every chart as SVG"),
});

export type OutputPaths = z.output<typeof outputOptions>;

/** One of the charts shows feature importance. Unless `explain` asks for more, it is measured on a small sample. */
export function chooseImportanceRows({
  report,
  tables,
  explain,
}: OutputPaths & { explain: boolean }): number | undefined {
  return (report ?? tables) === undefined || explain ? undefined : 2000;
}

/** A result says where its report and its tables were written, if they were. */
export type Reported<Result> = Result & { report?: string; tables?: string };

const isWithin = (inner: string, outer: string): boolean =>
  (resolve(inner) + sep).startsWith(resolve(outer) + sep);

function requireApart(option: string, path: string, others: readonly string[]): void {
  const clash = others.find((other) => isWithin(path, other) || isWithin(other, path));
  if (clash === undefined) return;
  throw new OptionError(
    option,
    `must lie apart from ${clash}, which is replaced as a whole. Choose another path.`,
  );
}

/** Refuses now, not after training, a path that could not be written. `taken` are the job's other outputs. */
export async function checkOutputs(
  { report, tables }: OutputPaths,
  taken: readonly string[] = [],
): Promise<void> {
  if (tables !== undefined) {
    requireApart("tables", tables, taken);
    await requireTablesDestination(tables);
  }
  if (report !== undefined) {
    requireApart("report", report, tables === undefined ? taken : [...taken, tables]);
    await requireReportDestination(report);
  }
}

/** How one result is shown. */
export interface Presentation {
  buildReport(): ReportContents;
  /** These two are for `tables`. */
  texts?: TablesContents["texts"];
  data?: DataTable[];
}

/** Writes the report and the tables of `result`, where the call's options ask for them. */
export async function writeOutputs<Result extends object>(
  result: Result,
  presentation: Presentation,
  call: LibraryCall,
): Promise<Reported<Result>> {
  const [control, options] = splitControl(call.options);
  const { report, tables } = options as OutputPaths;
  if (report === undefined && tables === undefined) return result;
  const step = report === undefined ? "Drawing the charts" : "Writing the report";
  control.onProgress?.({ step, done: 0, total: 1 });
  const { drawFigures, renderPage } = await import("../../report/page.js");
  const contents = presentation.buildReport();
  const figures = await drawFigures(contents, control);
  const { kernel = kernelPath() } = result as { kernel?: string };
  const provenance = { ...formatCommandLine({ ...call, options }), kernel, date: new Date() };
  if (report !== undefined)
    await saveReport(report, await renderPage(contents, provenance, control, figures));
  control.onProgress?.({ step, done: 1, total: 1 });
  if (tables !== undefined) {
    if (kernel === "spark") {
      control.onNotice?.(
        `The rows stay on the cluster, so ${tables} gets only the printed tables and the charts.`,
      );
    }
    const { data = [], texts = {} } = presentation;
    const about = { command: provenance.command, generated: contents.generated };
    await writeTablesFolder(tables, { data, texts, figures, about }, control);
  }
  return { ...result, ...(report && { report }), ...(tables && { tables }) };
}
