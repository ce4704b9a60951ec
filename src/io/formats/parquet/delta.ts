// A Delta table keeps files that are no longer part of it. Its log says which ones are.
import { existsSync } from "node:fs";
import { readdir, readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import querystring from "node:querystring";
import { InputError } from "../../../core/errors.js";
import { damagedError, type Part } from "../../bytes/part.js";
import { type DataRecord, getField } from "../records.js";

const COMMIT = /^\d{20}\.json$/;
const CHECKPOINT = /^\d{20}\.checkpoint(\.\d+\.\d+)?\.parquet$/;
const EXPORT = "Read it with Spark or another engine, and save the result as plain Parquet.";

const parseVersion = (name: string): number => parseInt(name, 10);

async function* readActions(log: string, names: string[]): AsyncGenerator<DataRecord> {
  for (const name of names) {
    const path = join(log, name);
    if (CHECKPOINT.test(name)) {
      const { openParquetFile, readObjects } = await import("./file.js");
      for await (const rows of readObjects(await openParquetFile(path))) yield* rows;
      continue;
    }
    const lines = (await readFile(path, "utf8")).split("\n").filter((line) => line.trim() !== "");
    try {
      yield* lines.map((line) => JSON.parse(line) as DataRecord);
    } catch (error) {
      throw damagedError(path, error);
    }
  }
}

/** Replays the log from its last checkpoint, and says of each file that it names whether it is still live. */
async function replayLog(
  folder: string,
  names: string[],
): Promise<{ isLive: Map<string, boolean>; isComplete: boolean }> {
  const checkpoint = Math.max(-1, ...names.filter((name) => CHECKPOINT.test(name)).map(parseVersion));
  const commits = names.filter((name) => COMMIT.test(name) && parseVersion(name) > checkpoint).sort();
  const start = names.filter((name) => CHECKPOINT.test(name) && parseVersion(name) === checkpoint);
  const isLive = new Map<string, boolean>();
  for await (const action of readActions(join(folder, "_delta_log"), [...start, ...commits])) {
    const mapping = getField(action, ["metaData", "configuration", "delta.columnMapping.mode"]) ?? "none";
    if (mapping !== "none" || getField(action, ["add", "deletionVector"])) {
      throw new InputError(
        `${folder} is a Delta table with deletion vectors or column mapping, which are not read. ${EXPORT}`,
      );
    }
    for (const kind of ["remove", "add"]) {
      const path = getField(action, [kind, "path"]);
      if (typeof path === "string") isLive.set(resolve(folder, querystring.unescape(path)), kind === "add");
    }
  }
  return { isLive, isComplete: commits.every((name, at) => parseVersion(name) === checkpoint + 1 + at) };
}

/** The `parts` of `folder` that hold its current rows: all of them, unless it is a table with versions. */
export async function selectLiveParts(folder: string, parts: Part[]): Promise<Part[]> {
  if (
    parts.some(({ name }) => /metadata[\\/].+\.metadata\.json$/.test(name)) ||
    existsSync(join(folder, ".hoodie"))
  ) {
    throw new InputError(`${folder} is an Iceberg or Hudi table, whose versions are not read. ${EXPORT}`);
  }
  const names = await readdir(join(folder, "_delta_log")).catch(() => []);
  if (names.length === 0) return parts;
  const { isLive, isComplete } = await replayLog(folder, names);
  const paths = new Set(parts.map(({ name }) => resolve(name)));
  const [missing] = [...isLive].find(([path, live]) => live && !paths.has(path)) ?? [];
  if (missing)
    throw new InputError(`The Delta table in ${folder} lacks ${missing}. Copy the whole table again.`);
  if (!isComplete && [...paths].some((path) => !isLive.has(path))) {
    throw new InputError(`The log of the Delta table in ${folder} has gaps. Copy the whole table again.`);
  }
  return parts.filter(({ name }) => isLive.get(resolve(name)));
}
