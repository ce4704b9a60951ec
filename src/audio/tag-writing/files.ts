// Puts edited music files in place. These are files that people cannot replace, so:
// - A file is never written to. A whole, checked copy is renamed over it, so a kill or a full disk leaves it intact.
// - The journal has the file's entry before that rename.
// - A file that another program changed in the meantime is left alone.
// - A file with several hard links is left alone. A rename would part them, and writing in place is not atomic.
import { access, constants, realpath, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import type { Task } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { errorCode } from "../../core/errors.js";
import { removeStaleDrafts } from "../../store/drafts.js";
import { replaceFile } from "../../store/replace-file.js";
import type { FieldValues } from "../tags.js";
import { runWatched } from "../watchdog.js";
import type { RecordingJob } from "../worker-tasks.js";
import type { Edits } from "./edits.js";
import type { JournalEntry, JournalWriter } from "./journal.js";
import { inspectFile, prepareFile, type Refusal, restoreFile, TASKS_MODULE } from "./worker-tasks.js";

/** The control of the job, and the seconds that one file may take. */
export type FileControl = Control & { fileTimeout: number };

class ChangedMeanwhile extends Error {}

async function runOnFile<Job extends RecordingJob, Result extends object>(
  run: Task<Job, Result | Refusal>["run"],
  path: string,
  input: Omit<Job, keyof RecordingJob>,
  { fileTimeout, ...control }: FileControl,
): Promise<Result | Refusal> {
  const job = { ...input, recording: { path }, timeout: fileTimeout } as unknown as Job;
  const outcome = await runWatched({ module: TASKS_MODULE, run }, job, control);
  return "fault" in outcome ? { reason: "cannot be edited safely", detail: outcome.fault } : outcome;
}

/** The file behind any symbolic links, with a stamp that changes when it does; or why it must not be replaced. */
async function examine(path: string): Promise<{ target: string; stamp: string } | Refusal> {
  try {
    const target = await realpath(path);
    const { ino, size, mtimeMs, ctimeMs, mode, nlink } = await stat(target);
    if (nlink > 1) return { reason: "hard link" };
    // The superuser may write to any file, but its owner has still marked it as not to be changed.
    if ((mode & 0o222) === 0) return { reason: "read-only" };
    for (const place of [target, dirname(target)]) await access(place, constants.W_OK);
    return { target, stamp: [ino, size, mtimeMs, ctimeMs].join() };
  } catch (error) {
    const code = errorCode(error) ?? "";
    if (["EACCES", "EPERM", "EROFS"].includes(code)) return { reason: "read-only" };
    return { reason: code === "ENOENT" ? "missing" : "unreadable" };
  }
}

async function replaceUnlessChanged(
  { target, stamp }: { target: string; stamp: string },
  bytes: Uint8Array,
  record?: () => Promise<void>,
): Promise<Refusal | undefined> {
  try {
    await replaceFile(target, async (draft) => {
      // Flushing here keeps short the time between the last look at the file and the rename.
      await writeFile(draft, bytes, { mode: 0o600, flush: true });
      await record?.();
      const now = await examine(target);
      if (!("stamp" in now) || now.stamp !== stamp) throw new ChangedMeanwhile();
    });
    return undefined;
  } catch (error) {
    if (error instanceof ChangedMeanwhile) return { reason: "changed meanwhile" };
    throw error;
  }
}

/** The real path and the present fields of a file that can be written. */
export async function inspectTags(
  path: string,
  control: FileControl,
): Promise<{ target: string; fields: FieldValues } | Refusal> {
  const file = await examine(path);
  if ("reason" in file) return file;
  const found = await runOnFile(inspectFile, file.target, {}, control);
  return "reason" in found ? found : { target: file.target, fields: found.fields };
}

/** Gives the fields that hold `before` the values in `after`. */
export async function writeFileTags(
  path: string,
  change: { before: Edits; after: Edits },
  journal: JournalWriter,
  control: FileControl,
): Promise<Refusal | undefined> {
  const file = await examine(path);
  if ("reason" in file) return file;
  const prepared = await runOnFile(prepareFile, file.target, change, control);
  if ("reason" in prepared) return prepared;
  const { bytes, ...entry } = prepared;
  return replaceUnlessChanged(file, bytes, () => journal.add({ path: file.target, ...entry }));
}

/** Undoes one entry of a journal, and says how. */
export async function undoFileTags(
  entry: JournalEntry,
  control: FileControl,
): Promise<"restored" | "tagsRestored" | "unchanged" | Refusal> {
  await removeStaleDrafts(dirname(entry.path));
  const file = await examine(entry.path);
  if ("reason" in file) return file;
  const restored = await runOnFile(restoreFile, file.target, { entry }, control);
  if ("reason" in restored) return restored;
  if (!restored.bytes) return "unchanged";
  return (
    (await replaceUnlessChanged(file, restored.bytes)) ?? (restored.isExact ? "restored" : "tagsRestored")
  );
}
