// Finds the parts of a Million Song Dataset folder: the course clusters' layout, or the official downloads side by side.
import { readdir } from "node:fs/promises";
import { basename, join } from "node:path";
import { type Control, silenceCallbacks } from "../../../core/control.js";
import { errorCode, explainFileError, InputError, OptionError } from "../../../core/errors.js";
import { formatList, quote } from "../../../core/text.js";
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
  ["tracks", /^unique_tracks/],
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

async function listMsdFiles(folder: string, place: string, control: Control): Promise<MsdFile[]> {
  const entries = await readdir(join(folder, place), { withFileTypes: true }).catch((error: unknown) => {
    if (place !== "" && ["ENOENT", "ENOTDIR"].includes(errorCode(error) ?? "")) return [];
    throw explainFileError(error, "read", join(folder, place));
  });
  const files: MsdFile[] = [];
  // One part is never a whole data set.
  for (const entry of entries.filter(
    ({ name }) => !/^([._]|part-\d)|\.attributes\.csv$|\.(md|part)$/.test(name),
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

/** What `folder` holds of the Million Song Dataset; perhaps nothing. */
export async function findMsdFiles(folder: string, control: Control = {}): Promise<MsdFolder> {
  const files: MsdFile[] = [];
  for (const place of SUBFOLDERS) files.push(...(await listMsdFiles(folder, place, control)));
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
