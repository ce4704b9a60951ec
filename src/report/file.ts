// The report's file appears whole or not at all, and replaces only an earlier report.
import { randomUUID } from "node:crypto";
import { access, constants, mkdir, open, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { errorCode, explainFileError, InputError } from "../core/errors.js";
import { removeOnExit } from "../core/temporary.js";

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

function ignoreMissing(error: unknown): undefined {
  if (errorCode(error) !== "ENOENT") throw error;
  return undefined;
}

async function findNearestFolder(path: string): Promise<string> {
  const parent = dirname(path);
  return parent === path || (await stat(parent).catch(ignoreMissing)) ? parent : findNearestFolder(parent);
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
    await access(await findNearestFolder(resolve(file)), constants.W_OK);
  } catch (error) {
    throw explainFileError(error, "write", file);
  }
}

export async function saveReport(file: string, page: string): Promise<void> {
  await requireReportDestination(file);
  const target = await realpath(file).catch(() => resolve(file));
  const draft = join(dirname(target), `.report.${randomUUID().slice(0, 8)}`);
  const forget = removeOnExit(draft);
  try {
    await mkdir(dirname(target), { recursive: true });
    await writeFile(draft, page);
    await rename(draft, target);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw explainFileError(error, "write", file);
  } finally {
    forget();
  }
}
