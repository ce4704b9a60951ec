// Finds the files that a path stands for.
import { createReadStream } from "node:fs";
import { open, readdir, stat } from "node:fs/promises";
import { basename, dirname, join, sep } from "node:path";
import { errorCode, explainFileError, InputError, UsageError } from "../../core/errors.js";
import { formatList } from "../../core/text.js";
import { MAX_FILES } from "../limits.js";
import { filePart, type Part, readFirstBytes, startsWith } from "./part.js";
import { isSqlite, listDatabaseTables, listSheets } from "./sheets.js";
import { isTar, listTarParts } from "./tar.js";
import { makePlainFiles, spool } from "./spool.js";
import { tooManyFilesError, listZipParts } from "./zip.js";

export const STANDARD_INPUT = "standard input";

/** Hidden files, markers such as Spark's _SUCCESS, and what comes with a download. */
const NOT_DATA =
  /^[._]|^~\$|^(read_?me|licen[cs]e|copying|thumbs\.db$|desktop\.ini$)|\.(crc|md5?|sha\d*|pdf|html?|png|jpe?g)$|\.(db|sqlite3?)-(wal|shm|journal)$/i;

/** Numbers are compared by size, so that part-2 comes before part-10. */
function sortByName(parts: Part[]): Part[] {
  return parts
    .map((part) => ({ part, key: part.name.replace(/\d+/g, (digits) => digits.padStart(20, "0")) }))
    .sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)))
    .map(({ part }) => part);
}

const ZIP = "504b0304";

async function isZip(path: string): Promise<boolean> {
  const file = await open(path);
  try {
    const { buffer } = await file.read(Buffer.alloc(4), 0, 4, 0);
    return startsWith(buffer, ZIP) || startsWith(buffer, "504b0506");
  } finally {
    await file.close();
  }
}

/** The entries of the zip at `path`; undefined if it is a workbook, which is a zip too, but not of tables. */
async function listArchiveEntries(path: string, name: string): Promise<Part[] | undefined> {
  const entries = await listZipParts(path, name);
  const inner = entries.map((entry) => entry.name.slice(name.length + 1));
  return inner.includes("[Content_Types].xml") || inner.includes("content.xml") ? undefined : entries;
}

async function listFileParts(path: string, name: string): Promise<Part[]> {
  const entries = (await isZip(path)) ? await listArchiveEntries(path, name) : undefined;
  return entries?.filter((entry) => isData(entry, name)) ?? [filePart(path, (await stat(path)).size, name)];
}

const isData = ({ name }: Part, archive: string): boolean =>
  !name
    .slice(archive.length + 1)
    .split("/")
    .some((step) => NOT_DATA.test(step));

/** The files of an archive, the sheets of a workbook or the tables of a database; undefined for anything else. */
async function openContainer(part: Part, signal: AbortSignal | undefined): Promise<Part[] | undefined> {
  const head = await readFirstBytes(part);
  if (isTar(head)) return listTarParts(part, signal);
  if (isSqlite(head)) return listDatabaseTables(part);
  if (!startsWith(head, ZIP)) return undefined;
  // The entries of a zip inside another archive are read from a copy, which lasts until the process ends.
  const { paths, remove } = await makePlainFiles([part]);
  const entries = await listArchiveEntries(paths[0], part.name);
  if (entries) return entries;
  await remove();
  return listSheets(part);
}

const isContainer = (head: Buffer): boolean => isTar(head) || isSqlite(head) || startsWith(head, ZIP);

/** A database in a tar archive is two deep. */
const MAX_CONTAINER_DEPTH = 2;

/** Opens containers only where there is nothing else, since beside other files they are usually copies of them. */
async function expandContainers(parts: Part[], signal: AbortSignal | undefined, depth = 0): Promise<Part[]> {
  if (depth === MAX_CONTAINER_DEPTH || parts.length === 0) return parts;
  for (const part of parts) {
    // Damage is reported by whoever reads the part.
    const head = part.renderedFrom ? undefined : await readFirstBytes(part).catch(() => undefined);
    if (!head || !isContainer(head)) return parts;
  }
  let inner: Part[] = [];
  for (const part of parts) {
    const entries = await openContainer(part, signal);
    inner = inner.concat(
      entries?.filter((entry) => entry.renderedFrom ?? isData(entry, part.name)) ?? [part],
    );
    if (inner.length > MAX_FILES) throw tooManyFilesError(part.name);
  }
  return expandContainers(inner, signal, depth + 1);
}

async function addFolder(folder: string, parts: Part[], visited: Set<string>): Promise<void> {
  for (const name of await readdir(folder)) {
    if (NOT_DATA.test(name)) continue;
    const path = join(folder, name);
    try {
      const found = await stat(path, { bigint: true });
      const identity = `${found.dev}:${found.ino}`;
      if (found.isFile()) for (const part of await listFileParts(path, path)) parts.push(part);
      else if (found.isDirectory() && !visited.has(identity))
        await addFolder(path, parts, visited.add(identity));
    } catch (error) {
      throw explainFileError(error, "read", path);
    }
    if (parts.length > MAX_FILES) throw tooManyFilesError(folder);
  }
}

/** The entries of `container` at or under `inner`, in whichever of its folders; undefined if it is no container. */
async function findEntries(
  container: Part,
  inner: string,
  signal: AbortSignal | undefined,
  depth = 0,
): Promise<Part[] | undefined> {
  const entries = await openContainer(container, signal);
  if (!entries) return undefined;
  const names = entries.map(({ name }) => name.slice(container.name.length).replaceAll(sep, "/"));
  const exact = entries.filter((_, at) => `${names[at]}/`.startsWith(`${inner}/`));
  const matches = exact.length > 0 ? exact : entries.filter((_, at) => `${names[at]}/`.includes(`${inner}/`));
  if (matches.length > 0)
    return matches.filter(({ name }) => matches.length === 1 || !NOT_DATA.test(basename(name)));
  // The path may go on into an entry, as in data.zip/book.xlsx/Plays.
  const at = depth < MAX_CONTAINER_DEPTH ? names.findIndex((name) => inner.startsWith(`${name}/`)) : -1;
  const deeper =
    at >= 0 && (await findEntries(entries[at], inner.slice(names[at].length), signal, depth + 1));
  if (deeper) return deeper;
  const held = names.map((name) => name.slice(1));
  throw new InputError(
    `${container.name} has no ${inner.slice(1)}. It holds ${formatList(held, "and", 10)}.`,
  );
}

/** The parts that a path such as `data.zip/ratings.csv` names. */
async function findInArchive(
  path: string,
  notFound: unknown,
  signal: AbortSignal | undefined,
): Promise<Part[]> {
  let archive = path;
  let inner = "";
  let found;
  while (!(found = await stat(archive).catch(() => undefined)) && dirname(archive) !== archive) {
    inner = `/${basename(archive)}${inner}`;
    archive = dirname(archive);
  }
  const entries = found?.isFile() && (await findEntries(filePart(archive, found.size), inner, signal));
  if (!entries) throw notFound;
  return entries;
}

async function listParts(path: string, signal: AbortSignal | undefined): Promise<Part[]> {
  if (path === "-") {
    if (process.stdin.isTTY)
      throw new UsageError('"-" stands for standard input, but nothing is piped in. Name a file.');
    return listFileParts(await spool(path, () => process.stdin, signal), STANDARD_INPUT);
  }
  let found;
  try {
    found = await stat(path, { bigint: true });
  } catch (error) {
    if (errorCode(error) === "ENOTDIR" || errorCode(error) === "ENOENT")
      return findInArchive(path, error, signal);
    throw error;
  }
  const identity = `${found.dev}:${found.ino}`;
  if (found.isFile()) return listFileParts(path, path);
  if (found.isCharacterDevice()) return [];
  if (!found.isDirectory())
    return listFileParts(await spool(`${identity}:${path}`, () => createReadStream(path), signal), path);
  const parts: Part[] = [];
  await addFolder(path, parts, new Set([identity]));
  return parts;
}

/** The file at `path`, the parts of the folder, archive, workbook or database there, or standard input for "-". */
export async function locateParts(path: string, signal?: AbortSignal): Promise<Part[]> {
  try {
    const parts = (await listParts(path, signal)).filter(({ size }) => size > 0);
    // A compressed file beside its unpacked copy would double the rows.
    const names = new Set(parts.map(({ name }) => name));
    const distinct = parts.filter(
      ({ name }) => !/\.(gz|zst)$/.test(name) || !names.has(name.replace(/\.\w+$/, "")),
    );
    return sortByName(await expandContainers(distinct, signal));
  } catch (error) {
    throw explainFileError(error, "read", path);
  }
}
