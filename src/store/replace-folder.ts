import { randomUUID } from "node:crypto";
import { renameSync } from "node:fs";
import { mkdir, readdir, realpath, rm } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { errorCode, explainFileError, InputError } from "../core/errors.js";
import { removeOnExit } from "../core/temporary.js";

/** What may be replaced: an earlier folder of the same kind, recognised by its entries. */
export interface FolderKind {
  /** As a message names it: "an Earmark model". */
  description: string;
  matches(entries: string[], folder: string): boolean | Promise<boolean>;
}

/** Checks that `folder` is absent, empty or of this kind. Long jobs call it before they start. */
export async function requireReplaceable(folder: string, kind: FolderKind): Promise<void> {
  let entries: string[];
  try {
    entries = await readdir(folder);
  } catch (error) {
    if (errorCode(error) === "ENOENT") return;
    throw explainFileError(error, "write", folder);
  }
  if (entries.length === 0 || (await kind.matches(entries, folder))) return;
  throw new InputError(
    `${folder} holds files that are not ${kind.description}, so it was left alone. ` +
      `Pass a new or empty folder as \`out\`.`,
  );
}

/** Has `fill` write a draft beside `folder`, then swaps it in, so the folder appears whole or not at all. */
export async function replaceFolder(
  folder: string,
  kind: FolderKind,
  fill: (draft: string) => Promise<void>,
): Promise<void> {
  await requireReplaceable(folder, kind);
  const target = await realpath(folder).catch(() => resolve(folder));
  const draft = join(dirname(target), `.${basename(target)}.${randomUUID().slice(0, 8)}`);
  const previous = `${draft}.previous`;
  const forget = removeOnExit(draft);
  try {
    await mkdir(draft, { recursive: true });
    await fill(draft);
    await requireReplaceable(folder, kind);
    swap(draft, target, previous);
    await rm(previous, { recursive: true, force: true });
  } catch (error) {
    await rm(draft, { recursive: true, force: true }).catch(() => undefined);
    throw explainFileError(error, "write", folder);
  } finally {
    forget();
  }
}

/** Synchronous, so that no signal handler can run between the two renames. */
function swap(draft: string, target: string, previous: string): void {
  try {
    renameSync(target, previous);
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
    return renameSync(draft, target);
  }
  try {
    renameSync(draft, target);
  } catch (error) {
    renameSync(previous, target);
    throw error;
  }
}
