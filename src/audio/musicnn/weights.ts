// Finds the authors' checkpoint. Only the published bytes are taken, since saved models and the cache rely on
// the extractor's output never changing.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { explainFileError, InputError } from "../../core/errors.js";
import { findMusicnnFolder, MUSICNN_FILES } from "../../datasets/fetch/musicnn.js";
import { filePart, type Part } from "../../io/bytes/part.js";
import { listZipParts } from "../../io/bytes/zip.js";

const CHECKPOINT_FOLDER = "MSD_musicnn";
const REMEDY = 'Run "earmark fetch musicnn", or name the authors\' MSD_musicnn folder or wheel';

/** The checkpoint's folder may be named itself, or as part of the installed package or the repository. */
async function findInFolder(folder: string, name: string): Promise<Part | undefined> {
  const places = [[], [CHECKPOINT_FOLDER], ["musicnn", CHECKPOINT_FOLDER]];
  const path = places.map((place) => join(folder, ...place, name)).find(existsSync);
  return path === undefined ? undefined : filePart(path, (await stat(path)).size, path);
}

async function findInWheel(wheel: string, name: string): Promise<Part | undefined> {
  const parts = await listZipParts(wheel, wheel).catch((error: unknown) => {
    throw new InputError(`${wheel} is neither a folder nor a whole wheel. ${REMEDY}.`, { cause: error });
  });
  return parts.find((part) => part.name.endsWith(`/${CHECKPOINT_FOLDER}/${name}`));
}

async function readPublishedFile(path: string, file: (typeof MUSICNN_FILES)[number]): Promise<Buffer> {
  const find = (await stat(path)).isDirectory() ? findInFolder : findInWheel;
  const part = await find(path, file.name);
  if (!part)
    throw new InputError(`${path} does not hold musicnn's weights: ${file.name} is missing. ${REMEDY}.`);
  const bytes = part.size === file.bytes ? await buffer(part.open(2 ** 20)).catch(explainFault) : undefined;
  if (bytes && createHash("sha256").update(bytes).digest("hex") === file.sha256) return bytes;
  throw new InputError(`${part.name} is damaged, or belongs to another model than MSD_musicnn. ${REMEDY}.`);
}

/** A wheel that fails to inflate is damaged like any other; a file that cannot be opened is not. */
function explainFault(error: unknown): undefined {
  if (error instanceof Error && "syscall" in error) throw error;
  return undefined;
}

/** The checkpoint's index and data, from a folder or a wheel. */
export async function readWeights(path: string): Promise<Buffer[]> {
  try {
    const files = [];
    for (const file of MUSICNN_FILES) files.push(await readPublishedFile(path, file));
    return files;
  } catch (error) {
    throw explainFileError(error, "read", `musicnn's weights at ${path}`);
  }
}

/** Checks the weights at `given`, else at `EARMARK_MUSICNN`, else where they are fetched to, and gives their path. */
export async function findWeights(given?: string): Promise<string> {
  const named = given ?? (process.env.EARMARK_MUSICNN || undefined);
  const path = resolve(named ?? findMusicnnFolder());
  if (named === undefined && !existsSync(path)) {
    throw new InputError(
      `musicnn's weights (9 MB) are not installed. ${REMEDY} with \`weights\` or EARMARK_MUSICNN.`,
    );
  }
  await readWeights(path);
  return path;
}
