import { rmSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { explainFullDisk } from "./errors.js";

const unfinished = new Set<string>();

function removeUnfinished(): void {
  for (const path of unfinished) rmSync(path, { recursive: true, force: true });
}

/** Removes `path` if the process exits before the returned function is called. */
export function removeOnExit(path: string): () => void {
  if (unfinished.size === 0) process.on("exit", removeUnfinished);
  unfinished.add(path);
  return () => {
    unfinished.delete(path);
    if (unfinished.size === 0) process.off("exit", removeUnfinished);
  };
}

/** Lends `use` a new folder, which goes away however it ends. */
export async function withTemporaryFolder<Result>(use: (folder: string) => Promise<Result>): Promise<Result> {
  const explain = (error: unknown): never => {
    throw explainFullDisk(error, `a temporary file in ${tmpdir()}`);
  };
  const folder = await mkdtemp(join(tmpdir(), "earmark-")).catch(explain);
  const forget = removeOnExit(folder);
  try {
    return await use(folder).catch(explain);
  } finally {
    await rm(folder, { recursive: true, force: true });
    forget();
  }
}
