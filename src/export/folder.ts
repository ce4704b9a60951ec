// A folder of files for other programs. Its earmark.json lists them, so that a later run replaces nothing but those.
import { cp, readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { version } from "../core/version.js";
import { type FolderKind, listContents, replaceFolder, requireReplaceable } from "../store/replace-folder.js";

const ABOUT_FILE = "earmark.json";

/** One kind of such folder. Its earmark.json has this `format`. */
export type ListedFolder = Omit<FolderKind, "matches"> & { format: string };

export const exportFolder: ListedFolder = {
  format: "earmark-export",
  description: "part of an Earmark export",
};

export interface ExportedFile {
  /** Its path inside the folder. */
  name: string;
  bytes: number;
}

async function listFiles(folder: string): Promise<ExportedFile[]> {
  const files: ExportedFile[] = [];
  for (const name of await listContents(folder)) {
    const entry = await stat(join(folder, name));
    if (!entry.isDirectory()) files.push({ name, bytes: entry.size });
  }
  return files;
}

async function holdsOnlyListedFiles(folder: string, format: string): Promise<boolean> {
  const about = JSON.parse(await readFile(join(folder, ABOUT_FILE), "utf8")) as {
    format: string;
    files: string[];
  };
  if (about.format !== format) return false;
  const own = new Set([...about.files, ABOUT_FILE]);
  return (await listFiles(folder)).every(({ name }) => own.has(name));
}

const toFolderKind = (kind: ListedFolder): FolderKind => ({
  ...kind,
  matches: (_entries, folder) => holdsOnlyListedFiles(folder, kind.format).catch(() => false),
});

export const requireListedFolder = (folder: string, kind: ListedFolder): Promise<void> =>
  requireReplaceable(folder, toFolderKind(kind));

/** Has `fill` write the files and say what they are. The folder appears whole or not at all. */
export async function writeListedFolder(
  folder: string,
  kind: ListedFolder,
  fill: (draft: string) => Promise<object>,
): Promise<ExportedFile[]> {
  await replaceFolder(folder, toFolderKind(kind), async (draft) => {
    const about = await fill(draft);
    const files = (await listFiles(draft)).map(({ name }) => name);
    const text = JSON.stringify({ format: kind.format, earmark: version, ...about, files });
    await writeFile(join(draft, ABOUT_FILE), `${text}\n`);
  });
  return listFiles(folder);
}

/** A file or folder of assets/, which the package ships as it is. */
export const assetUrl = (path: string): URL => new URL(`../../src/export/assets/${path}`, import.meta.url);

export async function copyAssets(name: string, folder: string): Promise<void> {
  await cp(assetUrl(name), folder, { recursive: true });
}
