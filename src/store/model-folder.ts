import { existsSync } from "node:fs";
import { readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { announceKernel } from "../compute/kernels.js";
import { errorCode, explainFileError, InputError } from "../core/errors.js";
import { requirePath } from "../core/options.js";
import { formatList, pluralize } from "../core/text.js";
import type { NumberArray } from "../core/memory.js";
import { checksum, byteChunks } from "./fingerprint.js";
import {
  allocateArray,
  type ArrayEntry,
  entryByteLength,
  damagedModelError,
  extractArrays,
  FORMAT,
  type Manifest,
  serializeManifest,
  parseManifest,
  restoreArrays,
  arrayTypeName,
} from "./manifest.js";
import { type FolderKind, openInFolder, replaceFolder, requireReplaceable } from "./replace-folder.js";
import type { ModelContents, Stored } from "./stored.js";

const MANIFEST_FILE = "manifest.json";
const ARRAY_FILE = "arrays.bin";
const MAX_LOAD_ATTEMPTS = 3;
const FOLDERS_SEARCHED = 50;
const MODELS_NAMED = 20;

const modelFolder: FolderKind = {
  description: "part of an Earmark model",
  async matches(entries, folder) {
    if (!entries.every((name) => name === MANIFEST_FILE || name === ARRAY_FILE)) return false;
    // A damaged model may be trained over, as its message advises.
    if (entries.length === 2) return true;
    const text = await readManifestText(folder).catch(() => undefined);
    return text !== undefined && (text.includes(`"${FORMAT}"`) || /^[\s\0]*$/.test(text));
  },
};

async function readManifestText(folder: string): Promise<string> {
  const file = await openInFolder(folder, MANIFEST_FILE);
  return file.readFile("utf8").finally(() => file.close());
}

/** Whether `folder` has an Earmark manifest, sound or not. */
export async function isModelFolder(folder: string): Promise<boolean> {
  return (await readManifestText(folder).catch(() => "")).includes(`"${FORMAT}"`);
}

/** Checks that a model could be saved to `folder`, so that training does not run only to be refused. */
export function requireModelDestination(folder: string): Promise<void> {
  return requireReplaceable(folder, modelFolder);
}

/** A model as it is stored, in a folder or elsewhere: the text of its manifest, and the arrays that it lists. */
export async function packModel(
  contents: ModelContents,
): Promise<{ manifest: string; arrays: NumberArray[] }> {
  const { outline, arrays } = extractArrays(contents.state);
  const entries: ArrayEntry[] = [];
  for (const array of arrays) entries.push(await describeArray(array));
  return { manifest: serializeManifest({ ...contents, state: outline }, entries), arrays };
}

/** The state that a manifest describes. `fill` gets each array in turn, and `place` is where it reads from. */
export async function unpackState(
  manifest: Manifest,
  place: string,
  fill: (array: NumberArray) => Promise<void>,
): Promise<unknown> {
  const arrays = manifest.arrays.map(allocateArray);
  for (const [at, array] of arrays.entries()) {
    await fill(array);
    if ((await checksum([array])) !== manifest.arrays[at].sha256)
      throw damagedModelError(place, `${ARRAY_FILE} fails its checksum`);
  }
  return restoreArrays(manifest.state, arrays);
}

export async function saveModelFolder(folder: string, contents: ModelContents): Promise<void> {
  requirePath(folder);
  const pieces = extractArrays(contents.state).arrays.flatMap((array) => [...byteChunks(array)]);
  await replaceFolder(folder, modelFolder, async (draft) => {
    const [{ manifest }] = await Promise.all([
      packModel(contents),
      writeFile(join(draft, ARRAY_FILE), pieces),
    ]);
    await writeFile(join(draft, MANIFEST_FILE), manifest);
  });
}

async function describeArray(array: NumberArray): Promise<ArrayEntry> {
  return { type: arrayTypeName(array), length: array.length, sha256: await checksum([array]) };
}

/** The models under `folder`. A comparison saves them one level down, and a study two. */
async function findModelsUnder(folder: string, depth = 2): Promise<string[]> {
  const entries = depth > 0 ? await readdir(folder, { withFileTypes: true }).catch(() => []) : [];
  const found: string[] = [];
  for (const { name } of entries.filter((entry) => entry.isDirectory()).slice(0, FOLDERS_SEARCHED)) {
    const path = join(folder, name);
    found.push(...((await isModelFolder(path)) ? [path] : await findModelsUnder(path, depth - 1)));
  }
  return found.sort();
}

/** The manifest alone, checked. */
export async function readManifest(folder: string): Promise<Manifest> {
  requirePath(folder);
  try {
    return parseManifest(await readManifestText(folder), folder);
  } catch (error) {
    if (!["ENOENT", "ENOTDIR"].includes(errorCode(error) ?? "") || !existsSync(folder)) {
      throw explainFileError(error, "read", folder);
    }
    const inside = await findModelsUnder(folder);
    throw new InputError(
      inside.length === 0
        ? `${folder} is not an Earmark model: it has no ${MANIFEST_FILE}. Pass a folder that training saved a model in.`
        : `${folder} is not an Earmark model, but it holds ${pluralize(inside.length, "model")}. ` +
            `Pass ${formatList(inside, "or", MODELS_NAMED)}.`,
    );
  }
}

const kindNames = { genre: "a genre classifier", recs: "a recommender" };

/** Opens a model of the given kind. Checksums vouch for `State`: it is what that module saved. */
export async function loadModelFolder<State extends Stored>(
  folder: string,
  kind: ModelContents["kind"],
): Promise<ModelContents<State>> {
  announceKernel();
  for (let attempt = 1; ; attempt++) {
    const manifest = await readManifest(folder);
    try {
      return (await readContents(folder, manifest, kind)) as ModelContents<State>;
    } catch (error) {
      // A save between the reading of the two files looks like damage.
      const wasReplaced = !isDeepStrictEqual(await readManifest(folder), manifest);
      if (!wasReplaced || attempt === MAX_LOAD_ATTEMPTS) throw error;
    }
  }
}

async function readContents(
  folder: string,
  manifest: Manifest,
  kind: ModelContents["kind"],
): Promise<ModelContents<unknown>> {
  if (manifest.kind !== kind) {
    throw new InputError(
      `${folder} holds ${kindNames[manifest.kind]}, not ${kindNames[kind]}. ` +
        `Use it with the "earmark ${manifest.kind}" commands, or pass another folder.`,
    );
  }
  const file = await openInFolder(folder, ARRAY_FILE).catch((error: unknown) => {
    throw errorCode(error) === "ENOENT"
      ? damagedModelError(folder, `${ARRAY_FILE} is missing`)
      : explainFileError(error, "read", folder);
  });
  try {
    const expectedBytes = manifest.arrays.reduce((total, entry) => total + entryByteLength(entry), 0);
    if ((await file.stat()).size !== expectedBytes)
      throw damagedModelError(folder, `${ARRAY_FILE} has the wrong size`);
    const state = await unpackState(manifest, folder, async (array) => {
      for (const piece of byteChunks(array)) await file.read(piece, 0, piece.length, null);
    });
    return { kind, about: manifest.about, state };
  } finally {
    await file.close();
  }
}
