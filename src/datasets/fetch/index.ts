import { existsSync, renameSync } from "node:fs";
import { mkdir, readdir, rm, rmdir, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { z } from "zod";
import type { Control } from "../../core/control.js";
import { explainFileError, InputError, UsageError } from "../../core/errors.js";
import { parseOptions, splitControl } from "../../core/options.js";
import { formatList, quote } from "../../core/text.js";
import { isGenerated } from "../../io/sources/msd/sample-marker.js";
import { download } from "./download.js";
import {
  type DatasetName,
  datasetNames,
  type PublicFile,
  publicSets,
  type Attribution,
} from "./public-sets.js";
import { unpack } from "./unpack.js";

export const fetchOptions = z.object({
  out: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "DIR" })
    .describe("where to put the files (default: data/msd, data/movielens or data/lastfm)"),
  mirror: z
    .url({ protocol: /^https?$/, error: "must be an http or https address" })
    .optional()
    .meta({ value: "URL" })
    .describe("a web folder that holds the files under their usual names"),
  retries: z.int().min(0).max(100).default(5).describe("further attempts in a row that may gain nothing"),
  timeout: z.number().positive().max(3600).default(30).describe("seconds to wait for a silent server"),
});

export type FetchOptions = z.input<typeof fetchOptions> & Control;

/** What `fetchDataset` left in `folder`. */
export interface FetchedDataset {
  name: DatasetName;
  folder: string;
  /** A file that was already there is kept as it is, and has `downloaded` false. */
  files: { path: string; url: string; bytes: number; downloaded: boolean }[];
  /** Whom to credit, and the terms of use. */
  sources: Attribution[];
}

type Settings = z.output<typeof fetchOptions> & Control;

/** Holds unfinished work between runs. Readers pass over hidden folders. */
const STAGING = ".earmark-fetch";

const namesOf = ({ url, entries }: PublicFile): string[] => entries ?? [basename(url)];

/**
 * Downloads a public data set. Its files appear together, once all are whole and checked;
 * after a failure or an interruption, calling again resumes.
 */
export async function fetchDataset(name: DatasetName, options: FetchOptions = {}): Promise<FetchedDataset> {
  const [control, given] = splitControl(options);
  const settings = { ...parseOptions(fetchOptions, given, "fetch"), ...control };
  if (!datasetNames.includes(name)) {
    throw new UsageError(
      `There is no data set ${quote(String(name))}. Choose ${formatList(datasetNames, "or")}.`,
    );
  }
  const folder = settings.out ?? join("data", publicSets[name].folder);
  if (isGenerated(folder)) {
    throw new InputError(
      `${folder} is a generated sample, and real data must not mix with it. Pass another \`out\`.`,
    );
  }
  const mirror = settings.mirror?.replace(/\/+$/, "");
  const wanted = publicSets[name].files.map((file: PublicFile) =>
    mirror ? { ...file, url: `${mirror}/${basename(file.url)}` } : file,
  );
  const added = await addMissing(wanted, folder, settings).catch((error: unknown) => {
    throw explainFileError(error, "write", folder);
  });
  const files = wanted.flatMap((file) =>
    namesOf(file).map(async (each) => {
      const path = join(folder, each);
      return { path, url: file.url, bytes: (await stat(path)).size, downloaded: added.includes(each) };
    }),
  );
  return {
    name,
    folder,
    files: await Promise.all(files),
    sources: [...new Set(wanted.map((file) => file.source))],
  };
}

/** Gives the names of the files that it added to `folder`. */
async function addMissing(files: PublicFile[], folder: string, settings: Settings): Promise<string[]> {
  const staging = join(folder, STAGING);
  const ready = join(staging, "ready");
  const lackedBy = (place: string) => (name: string) => !existsSync(join(place, name));
  const missing = files.flatMap(namesOf).filter(lackedBy(folder));
  if (missing.length === 0) return [];
  await mkdir(ready, { recursive: true });
  try {
    for (const file of files) {
      const needed = namesOf(file).filter(lackedBy(folder));
      if (needed.some(lackedBy(ready))) await prepare(file, staging, ready, settings);
    }
    // Synchronous, so that no signal handler can run between the renames.
    for (const name of missing) renameSync(join(ready, name), join(folder, name));
    for (const name of files.flatMap(namesOf)) await rm(join(ready, name), { force: true });
    return missing;
  } finally {
    // These go only if empty: what is left in them is progress.
    for (const place of [ready, staging]) await rmdir(place).catch(() => undefined);
  }
}

/** Downloads and checks one file, and moves what it gives to `ready`. */
async function prepare(
  { url, entries }: PublicFile,
  staging: string,
  ready: string,
  settings: Settings,
): Promise<void> {
  const path = join(staging, basename(url));
  if (!existsSync(path)) await download({ ...settings, url, path });
  const draft = join(staging, "unpacking");
  await rm(draft, { recursive: true, force: true });
  await mkdir(draft);
  try {
    await unpack(path, entries, draft, settings);
    for (const name of await readdir(draft)) renameSync(join(draft, name), join(ready, name));
  } catch (error) {
    settings.signal?.throwIfAborted();
    if (!(error instanceof InputError)) throw error;
    await rm(path, { force: true });
    throw new InputError(
      `${error.message} The download of ${url} was discarded; \`mirror\` can name another copy.`,
    );
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  await rm(path, { force: true });
}
