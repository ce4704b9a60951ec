// Finds the parts that a path stands for.
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { explainFileError } from "../../core/errors.js";
import { filePart, type Part } from "./part.js";

export async function locateParts(path: string): Promise<Part[]> {
  try {
    const found = await stat(path);
    if (!found.isDirectory()) return [filePart(path, found.size)];
    const names = (await readdir(path)).filter((name) => !/^[._]/.test(name)).sort();
    return (await Promise.all(names.map((name) => locateParts(join(path, name))))).flat();
  } catch (error) {
    throw explainFileError(error, "read", path);
  }
}
