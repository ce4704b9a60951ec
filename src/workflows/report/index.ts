// The `report` option of every call that has one.
import { resolve, sep } from "node:path";
import { z } from "zod";
import { kernelPath } from "../../compute/kernels.js";
import { OptionError } from "../../core/errors.js";
import { splitControl } from "../../core/options.js";
import type { ReportContents } from "../../report/contents.js";
import { requireReportDestination, saveReport } from "../../report/file.js";
import { type LibraryCall, formatCommandLine } from "./command-line.js";

export const reportOption = z
  .string()
  .min(1)
  .optional()
  .meta({ value: "FILE" })
  .describe("also write the result as an HTML report");

/** A report shows feature importance. Unless `explain` asks for more, it is measured on a small sample. */
export function chooseImportanceRows({
  report,
  explain,
}: {
  report?: string;
  explain: boolean;
}): number | undefined {
  return report === undefined || explain ? undefined : 2000;
}

/** A result says where its report was written, if one was. */
export type Reported<Result> = Result & { report?: string };

/** Refuses now, not after training, a file that the report could not be written to. `taken` are the job's other outputs. */
export async function checkReport(file: string | undefined, taken: readonly string[] = []): Promise<void> {
  if (file === undefined) return;
  const isWithin = (inner: string, outer: string): boolean =>
    (resolve(inner) + sep).startsWith(resolve(outer) + sep);
  const clash = taken.find((path) => isWithin(file, path) || isWithin(path, file));
  if (clash !== undefined) {
    throw new OptionError(
      "report",
      `must lie apart from ${clash}, which this job replaces. Choose another path.`,
    );
  }
  await requireReportDestination(file);
}

/** Writes the report of `result`, if the call's options name a file for one. */
export async function writeReportIfAsked<Result extends object>(
  result: Result,
  buildContents: (result: Result) => ReportContents,
  call: LibraryCall,
): Promise<Reported<Result>> {
  const [control, options] = splitControl(call.options);
  const { report: file } = options as { report?: string };
  if (file === undefined) return result;
  const step = "Writing the report";
  control.onProgress?.({ step, done: 0, total: 1 });
  const { renderPage } = await import("../../report/page.js");
  const { kernel = kernelPath() } = result as { kernel?: string };
  const provenance = { ...formatCommandLine({ ...call, options }), kernel, date: new Date() };
  await saveReport(file, await renderPage(buildContents(result), provenance, control));
  control.onProgress?.({ step, done: 1, total: 1 });
  return { ...result, report: file };
}
