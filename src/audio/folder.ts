// Finds the audio files in a folder.
import { isUtf8 } from "node:buffer";
import { readdirSync } from "node:fs";
import { open, realpath, stat } from "node:fs/promises";
import { extname, join, sep } from "node:path";
import { setImmediate } from "node:timers/promises";
import { explainFileError } from "../core/errors.js";
import { detectContainer, SIGNATURE_BYTES } from "./decode/signature.js";

/** A path is bytes where a name in it is not UTF-8, as in libraries copied from old systems. */
export type FilePath = string | Buffer;

export interface FoundFile {
  /** The path from the folder, with `/`. */
  id: string;
  path: FilePath;
}

/** What a folder holds besides the audio files that are listed. */
export interface PassedOver {
  /** Ids of the folders that could not be read. */
  unreadable: string[];
  /** Ids of the hidden folders and hidden audio files. */
  hidden: string[];
  /** Covers, cue sheets and the like. */
  otherFiles: number;
}

const AUDIO_NAME =
  /\.(wave?|rf64|w64|aif[fc]?|au|snd|mp[1-4acp]|flac|og[ga]|opus|spx|m4[abp]|aac|alac|caf|wma|ape|wv|tta|tak|mka|web[am]|ac3|amr|dsf|dff)$/i;
const TABLE_NAME = /\.(csv|tsv|arff|parquet|jsonl|h5)(\.\w+)?$|^part-\d/i;
/**
 * Hidden names, and the folders that systems and network drives keep their own copies in. Programs hide single words,
 * so a name such as ".38 Special" or "...And Justice for All" is an album's.
 */
const HIDDEN_NAME =
  /^(\._.*|\.[a-z]\S*|__MACOSX|@eaDir|#recycle|\$RECYCLE\.BIN|System Volume Information|lost\+found)$/is;
/** How many files decide whether a folder holds audio or tables. */
const FILES_TO_JUDGE = 2000;
const FOLDERS_PER_TURN = 16;

const decodeName = (name: Buffer): string => name.toString(isUtf8(name) ? "utf8" : "latin1");

function joinPath(folder: FilePath, name: Buffer): FilePath {
  // The root of a drive already ends with a separator.
  const separator = folder.toString().endsWith(sep) ? "" : sep;
  if (typeof folder === "string" && isUtf8(name)) return folder + separator + name.toString();
  return Buffer.concat([Buffer.from(folder), Buffer.from(separator), name]);
}

/**
 * Each regular file under `root`, in the order of the names. Linked folders come last and none is entered twice,
 * so loops end and a file keeps its real name. A link to nothing is listed, for its reader to report.
 */
async function* walk(root: string, passed: PassedOver): AsyncGenerator<FoundFile> {
  const entered = new Set<string>();
  const pending: FoundFile[] = [{ id: "", path: root }];
  async function* enter(folder: FoundFile, knownPath?: string): AsyncGenerator<FoundFile> {
    let entries;
    let real;
    try {
      // Only the root and a linked folder need a call to find where they really lie.
      real = knownPath ?? (await realpath(folder.path, "buffer")).toString("latin1");
      if (entered.size === entered.add(real).size) return;
      // A library has thousands of small folders, and a blocking call takes a fraction of the time for each.
      if (entered.size % FOLDERS_PER_TURN === 0) await setImmediate();
      entries = readdirSync(folder.path, { withFileTypes: true, encoding: "buffer" });
    } catch (error) {
      if (folder.id === "") throw explainFileError(error, "read", root);
      return void passed.unreadable.push(folder.id);
    }
    for (const entry of entries.sort((a, b) => Buffer.compare(a.name, b.name))) {
      const name = decodeName(entry.name);
      const found = {
        id: folder.id ? `${folder.id}/${name}` : name,
        path: joinPath(folder.path, entry.name),
      };
      if (HIDDEN_NAME.test(name)) {
        // macOS keeps a file's attributes in a twin whose name starts with "._".
        if (!entry.isFile() || (AUDIO_NAME.test(name) && !name.startsWith("._")))
          passed.hidden.push(found.id);
        else passed.otherFiles++;
        continue;
      }
      const target = entry.isSymbolicLink() ? await stat(found.path).catch(() => undefined) : entry;
      if (!target || target.isFile()) yield found;
      else if (entry.isDirectory()) yield* enter(found, join(real, entry.name.toString("latin1")));
      else if (target.isDirectory()) pending.push(found);
    }
  }
  for (const folder of pending) yield* enter(folder);
}

async function hasAudioSignature(path: FilePath): Promise<boolean> {
  const file = await open(path).catch(() => undefined);
  try {
    const read = await file?.read(Buffer.alloc(SIGNATURE_BYTES));
    return read !== undefined && detectContainer(read.buffer) !== undefined;
  } finally {
    await file?.close();
  }
}

/** In a folder, the extension decides. Only a file without a plausible one is opened. */
async function isAudioFile({ id, path }: FoundFile): Promise<boolean> {
  return AUDIO_NAME.test(id) || (!/^\.\w{1,8}$/.test(extname(id)) && (await hasAudioSignature(path)));
}

/** The audio files under `root`, with an account of the rest. */
export async function findAudioFiles(
  root: string,
  signal?: AbortSignal,
): Promise<PassedOver & { files: FoundFile[] }> {
  const found: PassedOver & { files: FoundFile[] } = { files: [], unreadable: [], hidden: [], otherFiles: 0 };
  for await (const file of walk(root, found)) {
    signal?.throwIfAborted();
    if (await isAudioFile(file)) found.files.push(file);
    else found.otherFiles++;
  }
  return found;
}

/** Whether `path` is an audio file, or a folder with audio files and no more tables than those. */
export async function holdsAudio(path: string): Promise<boolean> {
  const stats = await stat(path).catch(() => undefined);
  // A table's first id could happen to spell a signature.
  if (stats?.isFile() && /\.(csv|tsv|txt|dat|data)$/i.test(path)) return false;
  if (!stats?.isDirectory())
    return AUDIO_NAME.test(path) || (stats?.isFile() === true && hasAudioSignature(path));
  let seen = 0;
  let audio = 0;
  let tables = 0;
  for await (const file of walk(path, { unreadable: [], hidden: [], otherFiles: 0 })) {
    if (TABLE_NAME.test(file.id.slice(file.id.lastIndexOf("/") + 1))) tables++;
    else if (await isAudioFile(file)) audio++;
    if (++seen === FILES_TO_JUDGE) break;
  }
  return audio > 0 && audio >= tables;
}
