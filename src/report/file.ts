// The report's file appears whole or not at all, and replaces only an earlier report.
import { open, stat } from "node:fs/promises";
import { join } from "node:path";
import { explainFileError, InputError } from "../core/errors.js";
import { ignoreMissing } from "../store/drafts.js";
import { replaceFile, requireWritableFile } from "../store/replace-file.js";

/** Every report starts with this, which is how one is recognised. */
export const REPORT_OPENING =
  '<!doctype html>\n<html lang="en-GB"><head><meta charset="utf-8"><meta name="generator" content="Earmark report">';

async function isReport(file: string): Promise<boolean> {
  const handle = await open(file);
  try {
    const { buffer } = await handle.read(Buffer.alloc(REPORT_OPENING.length));
    return buffer.toString() === REPORT_OPENING;
  } finally {
    await handle.close();
  }
}

/** Checks that `file` can be written, and is absent or a report. Long jobs call it before they start. */
export async function requireReportDestination(file: string): Promise<void> {
  try {
    const found = await stat(file).catch(ignoreMissing);
    if (found?.isDirectory() || /[\\/]$/.test(file)) {
      throw new InputError(
        `${file} is a folder. Pass a file as \`report\`, such as ${join(file, "report.html")}.`,
      );
    }
    if (found && !(found.isFile() && (await isReport(file)))) {
      throw new InputError(
        `${file} is not an Earmark report, so it was left alone. Pass another \`report\`.`,
      );
    }
    await requireWritableFile(file);
  } catch (error) {
    throw explainFileError(error, "write", file);
  }
}

export async function saveReport(file: string, page: string): Promise<void> {
  await requireReportDestination(file);
  await replaceFile(file, page);
}
