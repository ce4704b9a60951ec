// An export's folder. Its earmark.json lists its files, so that a later export replaces nothing but those.
import { cp, readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { version } from "../core/version.js";
import { type FolderKind, listContents, replaceFolder } from "../store/replace-folder.js";

const ABOUT_FILE = "earmark.json";
const FORMAT = "earmark-export";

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

async function holdsOnlyAnExport(folder: string): Promise<boolean> {
  const about = JSON.parse(await readFile(join(folder, ABOUT_FILE), "utf8")) as {
    format: string;
    files: string[];
  };
  if (about.format !== FORMAT) return false;
  const own = new Set([...about.files, ABOUT_FILE]);
  return (await listFiles(folder)).every(({ name }) => own.has(name));
}

const exportFolder: FolderKind = {
  description: "part of an Earmark export",
  matches: (_entries, folder) => holdsOnlyAnExport(folder).catch(() => false),
};

/** Has `fill` write an export and say what it is. The folder appears whole or not at all. */
export async function writeExportFolder(
  folder: string,
  fill: (draft: string) => Promise<object>,
): Promise<ExportedFile[]> {
  await replaceFolder(folder, exportFolder, async (draft) => {
    const about = await fill(draft);
    const files = (await listFiles(draft)).map(({ name }) => name);
    const text = JSON.stringify({ format: FORMAT, earmark: version, ...about, files });
    await writeFile(join(draft, ABOUT_FILE), `${text}\n`);
  });
  return listFiles(folder);
}

/** A file or folder of assets/, which the package ships as it is. */
export const assetUrl = (path: string): URL => new URL(`../../src/export/assets/${path}`, import.meta.url);

export async function copyAssets(name: string, folder: string): Promise<void> {
  await cp(assetUrl(name), folder, { recursive: true });
}
