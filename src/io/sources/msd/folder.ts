// Finds the parts of a Million Song Dataset folder: the course clusters' layout, or the official downloads side by side.
import { readdir, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { type Control, silenceCallbacks } from "../../../core/control.js";
import { errorCode, explainFileError, InputError, OptionError } from "../../../core/errors.js";
import { formatList, quote } from "../../../core/text.js";
import { locateParts } from "../../bytes/locate.js";
import { filePart, joinHead, readBytes } from "../../bytes/part.js";
import { isTar } from "../../bytes/tar.js";
import { isTrackFile } from "./hdf5.js";
import { describeTable } from "../../readers/describe-table.js";
import { readLines } from "../../readers/columns.js";

export type MsdRole =
  "features" | "labels" | "triplets" | "mismatches" | "acceptedMatches" | "tracks" | "analysis" | "metadata";

/** A file, or a folder of parts. A feature or label set is chosen by its `name`. */
export type MsdFile = { path: string; role: MsdRole; name: string };

/** The files of each role, the preferred one first. */
export type MsdFolder = Record<MsdRole, MsdFile[]>;

const SUBFOLDERS = [
  "",
  "audio/features",
  "genre",
  "tasteprofile",
  "tasteprofile/mismatches",
  "main",
  "main/summary",
];
const DEFAULT_FEATURE_SET = "msd-jmir-spectral-all-all-v1.0";
const PREFERRED = [
  "MAGD",
  "topMAGD",
  "MASD",
  "tagtraum",
  "triplets",
  "train_triplets",
  "sid_mismatches",
  "unique_tracks",
];

/** What a line of each file looks like, in the order of trying. */
const SIGNATURES: [MsdRole, RegExp][] = [
  ["acceptedMatches", /^< ERROR: <SO/],
  ["mismatches", /^ERROR: <SO/],
  ["tracks", /^TR\w{16}<SEP>SO\w{16}<SEP>/],
  ["triplets", /^\w+[\t, ]SO\w{16}[\t, ]\d+$/],
  ["features", /^@relation\s|^([-+\d.e?]*,){2,}'?TR\w{16}'?,?$/i],
  // The benchmarks' partition files have the same form, with TRAIN or TEST for a genre.
  ["labels", /^TR\w{16}\t(?!TRAIN$|TEST$)[A-Z][^\t]*(\t[A-Z][^\t]*)?$/],
];

/** A file whose content says nothing may still be a damaged one of these, which must be reported, not passed over. */
const NAMES: [MsdRole, RegExp][] = [
  ["acceptedMatches", /manually_accepted/],
  ["mismatches", /^sid_mismatches/],
  ["tracks", /^(subset_)?(unique_tracks|track_metadata\.db$)/],
  ["triplets", /^(train_)?triplets\b/],
  ["features", /\.arff\b/],
  ["labels", /(genre|style)assignment|^msd_tagtraum_cd\w+\.cls/],
  ["analysis", /^analysis\.csv/],
  ["metadata", /^metadata\.csv/],
];

export function detectRoleByName(path: string): MsdRole | undefined {
  return NAMES.find(([, pattern]) => pattern.test(basename(path).toLowerCase()))?.[0];
}

/** The first lines of data decide, since a page of prose may quote a row further down. */
const DATA_LINES_TRIED = 3;

async function detectRoleByContent(path: string, control: Control): Promise<MsdRole | undefined> {
  let tried = 0;
  try {
    for await (const line of readLines(path, control)) {
      const [role] = SIGNATURES.find(([, pattern]) => pattern.test(line.trim())) ?? [];
      if (!/^([#%]|\s*$)/.test(line)) tried++;
      if (role || tried === DATA_LINES_TRIED) return role;
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  return undefined;
}

function parseSetName(path: string): string {
  const stem = basename(path).replace(/(\.(csv|tsv|txt|cls|arff|parquet|gz|zip|zst))+$/i, "");
  return stem.replace(/^msd-(\w+)-(genre|style)Assignment$/, "$1").replace(/^msd_(tagtraum)(_cd1$)?/, "$1");
}

export const TAR_NAME = /\.(tar(\.gz|\.zst)?|tgz)$/i;
const TAR_BYTES_SEARCHED = 2 ** 20;
/** MillionSongSubset/data/A/B/C/TRABC….h5 */
const TRACK_FILE_DEPTH = 5;
const ENTRIES_SEARCHED = 8;

/** The HDF5 files give both a feature set and the names of tracks. */
const describeTrackFiles = (path: string): MsdFile[] =>
  (["features", "tracks"] as const).map((role) => ({ path, role, name: "msd-hdf5" }));

/** Whether a folder leads to track files. Only a few of each level's folders are tried. */
async function holdsTrackFiles(folder: string, depth = TRACK_FILE_DEPTH): Promise<boolean> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  if (entries.some(({ name }) => isTrackFile(name))) return true;
  const folders = entries.filter((entry) => depth > 0 && entry.isDirectory() && !entry.name.startsWith("."));
  for (const { name } of folders.slice(0, ENTRIES_SEARCHED)) {
    if (await holdsTrackFiles(join(folder, name), depth - 1)) return true;
  }
  return false;
}

/** Looks only at the start of an archive, so that others are not unpacked. */
async function isTrackArchive(path: string): Promise<boolean> {
  try {
    const bytes = readBytes(filePart(path, (await stat(path)).size), {});
    for await (const head of joinHead(bytes, TAR_BYTES_SEARCHED)) {
      return isTar(head) && /TR\w{16}\.h5\0|MillionSong/.test(head.toString("latin1"));
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  return false;
}

/** The track files of `folder`: in the one folder or archive that holds them, or else spread over all of it. */
async function findTrackFiles(folder: string): Promise<MsdFile[]> {
  const entries = await readdir(folder, { withFileTypes: true });
  if (entries.some(({ name }) => isTrackFile(name))) return describeTrackFiles(folder);
  const holders: string[] = [];
  for (const { name } of entries.filter((entry) => !entry.isFile() && !entry.name.startsWith("."))) {
    if (await holdsTrackFiles(join(folder, name))) holders.push(join(folder, name));
  }
  if (holders.length > 0) return describeTrackFiles(holders.length === 1 ? holders[0] : folder);
  for (const { name } of entries.filter((entry) => TAR_NAME.test(entry.name))) {
    if (await isTrackArchive(join(folder, name))) return describeTrackFiles(join(folder, name));
  }
  return [];
}

/** What an archive holds. The official one has no labels or plays, so those are taken from beside it. */
async function listArchiveFiles(archive: string, control: Control): Promise<MsdFile[]> {
  const names = (await locateParts(archive, control.signal)).map(({ name }) => name);
  if (!names.some(isTrackFile)) return [];
  const files = describeTrackFiles(archive);
  for (const path of names.filter((name) => !name.endsWith(".h5"))) {
    const role = detectRoleByName(path) ?? (await detectRoleByContent(path, control));
    if (role) files.push({ path, role, name: parseSetName(path) });
  }
  const isLacking = ({ role }: MsdFile): boolean => !files.some((file) => file.role === role);
  const beside = await listMsdFiles(dirname(archive), "", control);
  return [...files, ...beside.filter(isLacking)];
}

async function listFolderFiles(folder: string, control: Control): Promise<MsdFile[]> {
  const files: MsdFile[] = [];
  for (const place of SUBFOLDERS) files.push(...(await listMsdFiles(folder, place, control)));
  return [...files, ...(await findTrackFiles(folder))];
}

async function listMsdFiles(folder: string, place: string, control: Control): Promise<MsdFile[]> {
  const entries = await readdir(join(folder, place), { withFileTypes: true }).catch((error: unknown) => {
    if (place !== "" && ["ENOENT", "ENOTDIR"].includes(errorCode(error) ?? "")) return [];
    throw explainFileError(error, "read", join(folder, place));
  });
  const files: MsdFile[] = [];
  // One part is never a whole data set.
  for (const entry of entries.filter(
    ({ name }) => !/^([._]|part-\d)|\.attributes\.csv$|\.(md|part|h5)$/.test(name) && !TAR_NAME.test(name),
  )) {
    const path = join(folder, place, entry.name);
    const byName = detectRoleByName(path);
    const mayBeData = entry.isFile() || /\.(csv|tsv|txt)/.test(entry.name);
    const role =
      place === "audio/features"
        ? "features"
        : ((mayBeData ? await detectRoleByContent(path, control) : undefined) ?? byName);
    if (role) files.push({ path, role, name: parseSetName(path) });
  }
  return files;
}

/** What a folder, or an archive of HDF5 files, holds of the Million Song Dataset; perhaps nothing. */
export async function findMsdFiles(folder: string, control: Control = {}): Promise<MsdFolder> {
  const isArchive = (await stat(folder).catch(() => undefined))?.isFile();
  const files = await (isArchive ? listArchiveFiles : listFolderFiles)(folder, control);
  const rank = ({ name }: MsdFile): number =>
    PREFERRED.includes(name) ? PREFERRED.indexOf(name) : PREFERRED.length;
  // Of an archive and its unpacked copy, the copy sorts first and stands for both.
  files.sort((a, b) => rank(a) - rank(b) || (a.path < b.path ? -1 : 1));
  const withRole = (role: MsdRole): MsdFile[] =>
    files.filter(
      (file) => file === files.find(({ name, role: other }) => other === role && name === file.name),
    );
  return Object.fromEntries(NAMES.map(([role]) => [role, withRole(role)])) as MsdFolder;
}

/** The set that `option` names: by its whole name, or by a part that only one has. */
export function findNamedSet(sets: MsdFile[], name: string, option: string): MsdFile {
  const wanted = parseSetName(name).toLowerCase();
  const exact = sets.filter((set) => set.name.toLowerCase() === wanted);
  const matches = exact.length > 0 ? exact : sets.filter((set) => set.name.toLowerCase().includes(wanted));
  if (matches.length === 1) return matches[0];
  const names = (matches.length > 1 ? matches : sets).map((set) => set.name);
  const remedy = names.length > 0 ? `Choose ${formatList(names, "or")}.` : "It has none.";
  throw new OptionError(option, `must name one set of the folder, but is ${quote(name)}. ${remedy}`);
}

/** The set that the published study used, or else the narrowest. */
export async function chooseFeatureSet(sets: MsdFile[], control: Control): Promise<MsdFile | undefined> {
  const usual = sets.find(({ name }) => name === DEFAULT_FEATURE_SET);
  if (usual || sets.length < 2) return usual ?? sets.at(0);
  const widths: number[] = [];
  for (const { path } of sets) {
    widths.push(
      (await describeTable(path, { countRows: false, ...silenceCallbacks(control) })).columns.length,
    );
  }
  return sets[widths.indexOf(Math.min(...widths))];
}
