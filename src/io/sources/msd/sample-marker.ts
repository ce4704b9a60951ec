import { readFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";

/** The file at the top of a generated sample that says it is one, and lists what was generated. */
export const SAMPLE_MARKER = "earmark-sample.json";

/** The sample's deepest files lie this many folders below its top. */
const DEPTH = 4;

/** The generated files and folders under `folder`, with forward slashes; undefined if it is no sample. */
export function listGeneratedEntries(folder: string): string[] | undefined {
  try {
    const { entries } = JSON.parse(readFileSync(join(folder, SAMPLE_MARKER), "utf8")) as { entries: unknown };
    return Array.isArray(entries) ? entries.map(String) : undefined;
  } catch {
    return undefined;
  }
}

/** Whether `path` is a generated sample or part of one. A file that a user put inside one is not. */
export function isGenerated(path: string): boolean {
  let folder = resolve(path);
  for (let level = 0; level <= DEPTH; level++, folder = dirname(folder)) {
    const entries = listGeneratedEntries(folder);
    if (entries) return level === 0 || entries.includes(relative(folder, path).replaceAll(sep, "/"));
  }
  return false;
}
