// What worker threads do to write tags. They turn a file's bytes into new bytes, and never touch the disk's copy.
import { isDeepStrictEqual } from "node:util";
import { errorCode, errorMessage } from "../../core/errors.js";
import { ByteReader, type EncodedAudio, withReader } from "../decode/byte-reader.js";
import { listMp4Boxes, skipId3 } from "../decode/containers.js";
import { fingerprintSound } from "../decode/fingerprint.js";
import { detectContainer, SIGNATURE_BYTES } from "../decode/signature.js";
import { type FieldValues, readFields } from "../tags.js";
import type { RecordingJob } from "../worker-tasks.js";
import { type Edits, listEdits, requireSafe } from "./edits.js";
import { applyPatch, createPatch, hashFile, type JournalEntry } from "./journal.js";
import { editMp3 } from "./mp3.js";
import { editMp4 } from "./mp4.js";
import { editFlac, editOgg } from "./vorbis.js";

/** Why a file's tags were not written, or not put back. */
export type TagFault =
  | "unsupported format"
  | "read-only"
  | "hard link"
  | "name not UTF-8"
  | "missing"
  | "unreadable"
  | "changed meanwhile"
  | "cannot be edited safely";

export interface Refusal {
  reason: TagFault;
  detail?: string;
}

type Editor = (file: Buffer, edits: Edits, fields: FieldValues) => Buffer;
type FileJob = RecordingJob & { recording: EncodedAudio };

/** The editor for a file, going by its contents and not its name. */
function findEditor(reader: ByteReader): Editor | undefined {
  const start = skipId3(reader);
  const container = detectContainer(reader.read(start, SIGNATURE_BYTES));
  if (container === "FLAC") return editFlac;
  if (container === "Ogg" && start === 0) return editOgg;
  if (container === "MPEG" || (!container && start > 0)) return editMp3;
  return listMp4Boxes(reader).length > 0 ? editMp4 : undefined;
}

/** Some formats hold a list as one text with semicolons. */
const haveSameValues = (left: string[] = [], right: string[] = []): boolean =>
  left.join("; ") === right.join("; ");

/** The file with its fields edited. Throws unless its sound and its other fields read back as they were. */
export async function editTags(file: Buffer, edits: Edits): Promise<Buffer> {
  const reader = ByteReader.of(file);
  const edit = findEditor(reader);
  requireSafe(edit, "its format cannot be written");
  const fields = await readFields(reader);
  const edited = edit(file, edits, fields);
  const result = ByteReader.of(edited);
  requireSafe(fingerprintSound(result) === fingerprintSound(reader), "its sound would change");
  const found = await readFields(result);
  const expected: FieldValues = { ...fields, ...edits };
  const names = Object.keys({ ...expected, ...found }) as (keyof FieldValues)[];
  const wrong = names.find((name) => !haveSameValues(found[name], expected[name]));
  requireSafe(wrong === undefined, `its ${wrong} would not read back`);
  return edited;
}

async function refuseOnError<Result>(
  { recording, started }: FileJob,
  work: (reader: ByteReader, path: string | undefined) => Promise<Result>,
): Promise<Result | Refusal> {
  Atomics.store(started, 0, 1);
  try {
    return await withReader(recording, work);
  } catch (error) {
    if (/^E[A-Z]+$/.test(errorCode(error) ?? "")) return { reason: "unreadable" };
    return { reason: "cannot be edited safely", detail: errorMessage(error) };
  }
}

/** What the file's tags say at this moment, if it is of a format that can be written. */
export function inspectFile(job: FileJob): Promise<{ fields: FieldValues } | Refusal> {
  return refuseOnError(job, async (reader, path) =>
    findEditor(reader)
      ? { fields: await readFields(reader, path) }
      : { reason: "unsupported format" as const },
  );
}

/** The file's new bytes and their journal entry, provided that its fields still hold the values in `before`. */
export function prepareFile(
  job: FileJob & { before: Edits; after: Edits },
): Promise<(Omit<JournalEntry, "path"> & { bytes: Uint8Array }) | Refusal> {
  return refuseOnError(job, async (reader) => {
    const file = reader.read(0, reader.size);
    requireSafe(file.length === reader.size, "it could not be read whole");
    const fields = await readFields(ByteReader.of(file));
    if (listEdits(job.before).some(([field, values]) => !isDeepStrictEqual(fields[field] ?? [], values)))
      return { reason: "changed meanwhile" as const };
    const bytes = await editTags(file, job.after);
    const patch = createPatch(bytes, file);
    requireSafe(applyPatch(bytes, patch).equals(file), "the change could not be undone");
    const before = { sha256: hashFile(file), fields: job.before };
    return { bytes, before, after: { sha256: hashFile(bytes), fields: job.after }, patch };
  });
}

/**
 * The file as it was before `entry`, or no bytes if there is nothing to undo. Where another program has edited it
 * since, only the fields that still hold what was written are put back.
 */
export function restoreFile(
  job: FileJob & { entry: JournalEntry },
): Promise<{ bytes?: Uint8Array; isExact: boolean } | Refusal> {
  const { before, after, patch } = job.entry;
  return refuseOnError(job, async (reader) => {
    const file = reader.read(0, reader.size);
    requireSafe(file.length === reader.size, "it could not be read whole");
    const sha256 = hashFile(file);
    if (sha256 === before.sha256) return { isExact: true };
    if (sha256 === after.sha256) {
      const bytes = applyPatch(file, patch);
      requireSafe(hashFile(bytes) === before.sha256, "its line in the journal is damaged");
      return { bytes, isExact: true };
    }
    const fields = await readFields(ByteReader.of(file));
    const undone = listEdits(before.fields).filter(([field]) =>
      haveSameValues(fields[field], after.fields[field]),
    );
    if (undone.length > 0) return { bytes: await editTags(file, Object.fromEntries(undone)), isExact: false };
    const isBack = listEdits(before.fields).every(([field, values]) => haveSameValues(fields[field], values));
    return isBack ? { isExact: false } : { reason: "changed meanwhile" as const };
  });
}

/** Where workers load these functions from. */
export const TASKS_MODULE = import.meta.url;
