// The state folder: its layout, its checkpoint file, and how a model is published in it.
import { randomBytes } from "node:crypto";
import { existsSync, renameSync } from "node:fs";
import { mkdir, readdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { InputError } from "../../../core/errors.js";
import { version } from "../../../core/version.js";
import { isDraftName, removeStaleDrafts, syncToDisk } from "../../../store/drafts.js";
import { replaceFile } from "../../../store/replace-file.js";
import { checksumModel } from "../../models/watch.js";
import { LOCK_NAME } from "./lock.js";

const FORMAT = "earmark-state";
/** Version 2 added changes to songs, carried plays, and the event, length and list of a play. */
export const FORMAT_VERSION = 2;

export const CHECKPOINT_FILE = "state.json";
export const PLAYS_FILE = "plays.jsonl";
export const CARRIED_FILE = "carried.jsonl";
export const SONGS_FILE = "songs.jsonl";
export const MODEL_FOLDER = "model";
/** Holds all that is being written. Only a model that the checkpoint names survives a restart. */
const DRAFTS_FOLDER = ".drafts";

export const draftPath = (folder: string, name: string): string => join(folder, DRAFTS_FOLDER, name);

const seq = z.int().min(0);

const checkpointSchema = z.object({
  format: z.literal(FORMAT),
  formatVersion: z.int().min(1).max(FORMAT_VERSION),
  /** The trained model that the published one derives from. It cannot hold plays after `seq`. */
  source: z.object({ checksum: z.string(), seq }).optional(),
  /** The published model, which reflects every record up to `seq`. */
  published: z.object({ checksum: z.string(), seq }).optional(),
  salt: z.string(),
  /** When each user was last deleted, by salted hash. It keeps them out of retrained models. */
  deleted: z.record(z.string(), seq),
});

export type Checkpoint = z.output<typeof checkpointSchema>;

/** Creates the folder, or checks that it is empty or a state folder. */
export async function createStateFolder(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const names = await readdir(folder);
  const isHarmless = (name: string): boolean =>
    [DRAFTS_FOLDER, "lost+found", ".DS_Store"].includes(name) || LOCK_NAME.test(name) || isDraftName(name);
  if (names.includes(CHECKPOINT_FILE) || names.every(isHarmless)) return;
  throw new InputError(
    `${folder} holds files but no ${CHECKPOINT_FILE}, so it is not a server's state and was left alone. ` +
      `Name a new or empty folder for the state.`,
  );
}

function parseCheckpoint(text: string, path: string): Checkpoint {
  let parsed: { format?: unknown; formatVersion?: unknown } | undefined;
  try {
    parsed = JSON.parse(text) as object;
  } catch {
    // Reported below, with every other kind of damage.
  }
  if (parsed?.format === FORMAT && Number(parsed.formatVersion) > FORMAT_VERSION) {
    throw new InputError(
      `${path} has format version ${Number(parsed.formatVersion)}, and Earmark ${version} reads versions up ` +
        `to ${FORMAT_VERSION}. Upgrade Earmark to open it.`,
    );
  }
  const result = checkpointSchema.safeParse(parsed);
  if (result.success) return result.data;
  throw new InputError(
    `${path} is damaged or is not Earmark's. Restore it from a copy, or train a model on your plays and the ` +
      `${PLAYS_FILE} beside it, and serve that with a new state folder.`,
  );
}

/** Reads the checkpoint, or writes the first one. */
export async function openCheckpoint(folder: string): Promise<Checkpoint> {
  const path = join(folder, CHECKPOINT_FILE);
  if (existsSync(path)) return parseCheckpoint(await readFile(path, "utf8"), path);
  const salt = randomBytes(16).toString("hex");
  const checkpoint: Checkpoint = { format: FORMAT, formatVersion: FORMAT_VERSION, salt, deleted: {} };
  await writeCheckpoint(folder, checkpoint);
  return checkpoint;
}

/** Replaces the checkpoint, whole or not at all. */
export async function writeCheckpoint(folder: string, checkpoint: Checkpoint): Promise<void> {
  await replaceFile(join(folder, CHECKPOINT_FILE), `${JSON.stringify(checkpoint, null, 2)}\n`);
}

/**
 * Moves the drafted model into place if the checkpoint names it, and removes every other draft. Writing the
 * checkpoint is what publishes a model, so after a crash this either finishes the work or undoes it.
 */
export async function settleDrafts(folder: string, { published }: Checkpoint): Promise<void> {
  const [draft, target] = [draftPath(folder, MODEL_FOLDER), join(folder, MODEL_FOLDER)];
  if (existsSync(draft) && (await checksumModel(draft)) === published?.checksum) {
    await rm(draftPath(folder, "previous"), { recursive: true, force: true });
    // Back to back, so that replicas hardly ever find the folder missing.
    if (existsSync(target)) renameSync(target, draftPath(folder, "previous"));
    renameSync(draft, target);
    await syncToDisk(folder);
  }
  await removeStaleDrafts(folder);
  const names = await readdir(join(folder, DRAFTS_FOLDER)).catch(() => []);
  for (const name of names) await rm(draftPath(folder, name), { recursive: true, force: true });
}
