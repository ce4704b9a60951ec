// The data sets in a folder or zip.
import { readdir, stat } from "node:fs/promises";
import { basename, join, relative, sep } from "node:path";
import { type Control, silenceCallbacks } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { locateParts } from "../../io/bytes/locate.js";
import { describeTable, type TableDescription, type TableKind } from "../../io/readers/describe-table.js";
import { findMsdFiles, type MsdRole, detectRoleByName } from "../../io/sources/msd/folder.js";
import { isTrackFile } from "../../io/sources/msd/hdf5.js";
import { SAMPLE_MARKER } from "../../io/sources/msd/sample-marker.js";
import { readListedSongs } from "../../io/sources/msd/mismatches.js";
import { isModelFolder } from "../../store/model-folder.js";

/** A file, or a folder of parts that make one table. */
export interface InventoryEntry extends Omit<TableDescription, "source" | "kind"> {
  /** From the folder that holds it. */
  path: string;
  holds: TableKind | MsdRole | "attributes" | "model" | null;
  /** Why it could not be read, if it could not. */
  fault?: string;
}

const isFolder = (path: string): Promise<boolean> =>
  stat(path).then(
    (found) => found.isDirectory(),
    () => false,
  );

/** Spark's parts, Parquet's partitions, the MSD's track files, or files that differ only in a date or a long number. */
function areParts(names: string[]): boolean {
  if (names.every(isTrackFile) || names.every((name) => /^[^=/\\]+=.*\.parquet$/.test(name))) return true;
  const isSparks = (name: string): boolean => /^([^=]+=[^/\\]*[/\\])*part-\d/.test(name);
  if (names.some((name) => /^part-\d/.test(basename(name)))) return names.every(isSparks);
  const patterns = new Set(names.map((name) => name.replace(/\d+/g, "0")));
  return names.length > 1 && patterns.size === 1 && /\d{3}/.test(names[0]);
}

/** The data sets among the files called `names` under `path`. A file's name under itself is empty. */
async function groupFiles(path: string, names: string[]): Promise<string[]> {
  if (names[0] === "" || areParts(names) || (await isModelFolder(path))) return [path];
  if (names.length === 1 && path.endsWith(".zip")) return [path];
  const byChild = new Map<string, string[]>();
  for (const [child, ...rest] of names.map((name) => name.split(sep))) {
    if (!byChild.has(child)) byChild.set(child, []);
    byChild.get(child)?.push(rest.join(sep));
  }
  byChild.delete(SAMPLE_MARKER);
  const groups: string[][] = [];
  for (const [child, inner] of byChild) groups.push(await groupFiles(join(path, child), inner));
  return groups.flat();
}

/** The paths of the separate data sets at `path`: itself, if it is one table or one model. */
export async function findDataSets(path: string, control: Control): Promise<string[]> {
  if (path === "-") return [path];
  try {
    const names = (await locateParts(path, control.signal)).map(({ name }) => relative(path, name));
    if (names.length < 2 && !(await isFolder(path))) return [path];
    return names.length === 0 ? [] : await groupFiles(path, names);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // One damaged file must not hide the others.
    const entries = await readdir(path, { withFileTypes: true }).catch(() => undefined);
    if (!entries) return [path];
    const groups: string[][] = [];
    for (const entry of entries.filter(({ name }) => !name.startsWith("."))) {
      const child = join(path, entry.name);
      groups.push(entry.isSymbolicLink() ? [child] : await findDataSets(child, control));
    }
    return groups.flat();
  }
}

export async function countBytes(path: string): Promise<number> {
  const parts = await locateParts(path).catch(() => [{ size: 0 }]);
  return parts.reduce((total, { size }) => total + size, 0);
}

type EntryRequest = { path: string; role?: MsdRole; countRows: boolean };

async function describeContents(
  { path, role, countRows }: EntryRequest,
  control: Control,
): Promise<Partial<InventoryEntry>> {
  if (await isModelFolder(path)) return { holds: "model", format: "Earmark model" };
  if (role === "mismatches" || role === "acceptedMatches") {
    return { format: "text", rows: (await readListedSongs(path)).length };
  }
  const { source: _, kind, ...description } = await describeTable(path, { countRows, ...control });
  const isAttributes = basename(path).endsWith(".attributes.csv");
  return { ...description, holds: role ?? (isAttributes ? "attributes" : (kind ?? null)) };
}

/** Describes one data set of `folder`. One that cannot be read has a `fault`. */
export async function describeEntry(
  folder: string,
  request: EntryRequest,
  control: Control,
): Promise<InventoryEntry> {
  const { onProgress } = control;
  const contents = await describeContents(request, { ...silenceCallbacks(control), onProgress }).catch(
    (error: unknown) => {
      if (error instanceof InputError) return { fault: error.message };
      throw error;
    },
  );
  const { path, role = null } = request;
  const blank = {
    holds: role,
    format: "",
    bytes: await countBytes(path),
    rows: null,
    skipped: {},
    columns: [],
  };
  return { path: relative(folder, path).replaceAll(sep, "/") || basename(path), ...blank, ...contents };
}

/** The mismatch lists are not tables, so they are told by name wherever they lie. */
function detectMismatchList(path: string): MsdRole | undefined {
  const role = detectRoleByName(path);
  return role === "mismatches" || role === "acceptedMatches" ? role : undefined;
}

export async function buildInventory(
  folder: string,
  paths: string[],
  control: Control,
): Promise<InventoryEntry[]> {
  const known = (await isFolder(folder)) ? Object.values(await findMsdFiles(folder, control)).flat() : [];
  const entries: InventoryEntry[] = [];
  for (const path of paths) {
    const role = known.find((file) => file.path === path)?.role ?? detectMismatchList(path);
    entries.push(await describeEntry(folder, { path, role, countRows: true }, control));
  }
  return entries;
}
