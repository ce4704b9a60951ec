// Saves a folder so that its contents appear whole or not at all.
//
// A folder that exists is never renamed: it may be a mount point or someone's working folder, and it has its
// owner's permissions. The draft is written inside it and renamed to PENDING, which commits the save. Its
// files then move into place. If the process dies among those moves, `openInFolder` still finds the new
// files, and the next save finishes the job.
import { chmodSync, existsSync, lstatSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { type FileHandle, mkdir, open, readdir, realpath, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import { errorCode, explainFileError, InputError } from "../core/errors.js";
import {
  ignoreMissing,
  isAbandoned,
  isDraftName,
  removeStaleDrafts,
  requireWritable,
  syncToDisk,
  withDraft,
} from "./drafts.js";

const PENDING = ".earmark-pending";
const NEW_FILES = "files";
const OBSOLETE_LIST = "obsolete.json";
/** A live process empties PENDING far sooner than this. */
const PENDING_WAIT_MS = 500;
/** What systems put in a folder or a new volume by themselves. */
const SYSTEM_ENTRIES = [".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"];

/** What may be replaced: an earlier folder of the same kind, recognised by its entries. */
export interface FolderKind {
  /** As a message names it: "part of an Earmark model". */
  description: string;
  /** The option that names the folder; `out` by default. */
  option?: string;
  matches(entries: string[], folder: string): boolean | Promise<boolean>;
}

const isContent = (name: string): boolean =>
  name !== PENDING && !isDraftName(name) && !SYSTEM_ENTRIES.includes(name);

/** The paths of everything under `folder`, with `/` and in order, apart from drafts and the system's files. */
export async function listContents(folder: string): Promise<string[]> {
  const paths: string[] = [];
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    if (!isContent(entry.name)) continue;
    const inside = entry.isDirectory() ? await listContents(join(folder, entry.name)) : [];
    paths.push(entry.name, ...inside.map((path) => `${entry.name}/${path}`));
  }
  return paths.sort();
}

/** Opens a file of the latest save to `folder`, even one that was killed before the file moved into place. */
export async function openInFolder(folder: string, name: string): Promise<FileHandle> {
  return open(join(folder, PENDING, NEW_FILES, name)).catch(() => open(join(folder, name)));
}

/** The entries that a save would replace, or undefined if there is no such folder yet. */
async function listReplaceable(folder: string, kind: FolderKind): Promise<string[] | undefined> {
  if (existsSync(join(folder, PENDING))) await setTimeout(PENDING_WAIT_MS);
  if (existsSync(join(folder, PENDING))) finishSave(folder);
  const entries = (await readdir(folder).catch(ignoreMissing))?.filter(isContent);
  if (!entries?.length || (await kind.matches(entries, folder))) return entries;
  throw new InputError(
    `${folder} holds files that are not ${kind.description}, so it was left alone. ` +
      `Pass a new or empty folder as \`${kind.option ?? "out"}\`.`,
  );
}

/** Checks that `folder` can be written, and is absent, empty or of this kind. Long jobs call it first. */
export async function requireReplaceable(folder: string, kind: FolderKind): Promise<void> {
  try {
    await listReplaceable(folder, kind);
    await requireWritable(resolve(folder));
  } catch (error) {
    throw explainFileError(error, "write", folder);
  }
}

/** Has `fill` write a draft, and then makes that the contents of `folder`. */
export async function replaceFolder(
  folder: string,
  kind: FolderKind,
  fill: (draft: string) => Promise<void>,
): Promise<void> {
  try {
    const exists = (await listReplaceable(folder, kind)) !== undefined;
    const target = await realpath(folder).catch(() => resolve(folder));
    await withDraft(exists ? target : dirname(target), async (draft) => {
      const files = join(draft, NEW_FILES);
      await mkdir(files);
      await fill(files);
      for (const path of [...(await listContents(files)), "."]) await syncToDisk(join(files, path));
      await commit(draft, folder, target, kind);
      for (const renamedIn of [target, dirname(target)]) await syncToDisk(renamedIn);
    });
    await removeSiblingDrafts(target);
  } catch (error) {
    throw explainFileError(error, "write", folder);
  }
}

async function commit(draft: string, folder: string, target: string, kind: FolderKind): Promise<void> {
  const files = join(draft, NEW_FILES);
  const previous = await listReplaceable(folder, kind);
  const obsolete = previous?.filter((name) => !existsSync(join(files, name))) ?? [];
  await writeFile(join(draft, OBSOLETE_LIST), JSON.stringify(obsolete));
  for (const path of [join(draft, OBSOLETE_LIST), draft]) await syncToDisk(path);
  // From here on it is synchronous, so that no signal handler can run among the renames.
  for (const name of previous ?? []) copyMode(join(target, name), join(files, name));
  try {
    if (!previous) return renameSync(files, target);
    renameSync(draft, join(target, PENDING));
  } catch (error) {
    // Another save got there first, and this one follows it.
    if (["ENOTEMPTY", "EEXIST"].includes(errorCode(error) ?? "")) return commit(draft, folder, target, kind);
    throw error;
  }
  finishSave(target);
}

function copyMode(from: string, to: string): void {
  const [before, after] = [from, to].map((path) => lstatSync(path, { throwIfNoEntry: false }));
  if (before?.isFile() && after?.isFile()) chmodSync(to, before.mode);
  if (before?.isDirectory() && after?.isDirectory()) chmodSync(to, before.mode | 0o700);
}

/** Moves a committed save into place. Each step can be done again after a crash. */
function finishSave(folder: string): void {
  const pending = join(folder, PENDING);
  const [files, list] = [join(pending, NEW_FILES), join(pending, OBSOLETE_LIST)];
  const remove = (path: string): void => rmSync(path, { recursive: true, force: true });
  for (const name of existsSync(files) ? readdirSync(files).sort() : []) {
    const [from, to] = [join(files, name), join(folder, name)];
    // A rename replaces a file, but not a folder.
    if ([from, to].some((path) => lstatSync(path, { throwIfNoEntry: false })?.isDirectory())) remove(to);
    renameSync(from, to);
  }
  const obsolete = existsSync(list) ? (JSON.parse(readFileSync(list, "utf8")) as string[]) : [];
  for (const name of readdirSync(folder)) if (obsolete.includes(name)) remove(join(folder, name));
  remove(pending);
}

/** Removes what killed runs left beside `target`, with the `.NAME.1a2b3c4d` drafts of Earmark 0.1. */
async function removeSiblingDrafts(target: string): Promise<void> {
  const [parent, prefix] = [dirname(target), `.${basename(target)}.`];
  await removeStaleDrafts(parent);
  const own = new Set(await readdir(target));
  for (const name of await readdir(parent).catch(() => [])) {
    if (!name.startsWith(prefix) || !/^[\da-f]{8}(\.previous)?$/.test(name.slice(prefix.length))) continue;
    const path = join(parent, name);
    try {
      const isOurs = (await readdir(path)).every((entry) => own.has(entry));
      if (isOurs && (await isAbandoned(path))) await rm(path, { recursive: true });
    } catch {
      // The save has succeeded, so a draft that cannot be removed is no failure.
    }
  }
}
