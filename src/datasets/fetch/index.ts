import { createWriteStream, existsSync, renameSync } from "node:fs";
import { mkdir, readdir, rm, rmdir, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { z } from "zod";
import type { Control } from "../../core/control.js";
import { explainFileError, InputError, UsageError } from "../../core/errors.js";
import { parseOptions, splitControl } from "../../core/options.js";
import { formatList, quote } from "../../core/text.js";
import { readBytes } from "../../io/bytes/part.js";
import { listZipParts } from "../../io/bytes/zip.js";
import { isGenerated } from "../../io/sources/msd/sample-marker.js";
import { renameDurably, syncToDisk } from "../../store/drafts.js";
import { download, DownloadError } from "./download.js";
import { findMusicnnFolder } from "./musicnn.js";
import {
  type DatasetName,
  datasetNames,
  type PublicFile,
  type PublicSet,
  publicSets,
  type Attribution,
} from "./public-sets.js";
import { findFault } from "./verify.js";

export const fetchOptions = z.object({
  out: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "DIR" })
    .describe(
      "where to put the files (default: data/msd, data/movielens, data/lastfm, or the cache for musicnn)",
    ),
  mirror: z
    .url({ protocol: /^https?$/, error: "must be an http or https address" })
    .optional()
    .meta({ value: "URL" })
    .describe("a web folder that holds the files under their usual names"),
  retries: z.int().min(0).max(100).default(5).describe("further attempts in a row that may gain nothing"),
  timeout: z.number().positive().max(3600).default(30).describe("seconds to wait for a silent server"),
});

/** The options of {@link fetchDataset}. */
export type FetchOptions = z.input<typeof fetchOptions> & Control;

/** What `fetchDataset` left in `folder`. */
export interface FetchedDataset {
  name: DatasetName;
  folder: string;
  /** A sound file that was already there is kept, and has `downloaded` false. */
  files: { path: string; url: string; bytes: number; downloaded: boolean }[];
  /** Whom to credit, and the terms of use. */
  sources: Attribution[];
}

type FetchSettings = z.output<typeof fetchOptions> & Control;

/** Holds unfinished work between runs. Readers pass over hidden folders. */
const STAGING = ".earmark-fetch";

const listNames = ({ url, entries }: PublicFile): string[] => entries ?? [basename(url)];

/**
 * Downloads a public data set, or musicnn's weights. The files appear together, once all are whole and checked;
 * after a failure or an interruption, calling again resumes, and a bad file of an earlier run is replaced.
 * It goes through the proxy that `HTTPS_PROXY` or `HTTP_PROXY` names, unless `NO_PROXY` lists the host.
 *
 * @throws {@link InputError} if a file cannot be downloaded or is not what was published.
 * @example
 * const { files } = await fetchDataset("movielens", { out: "data/films" });
 */
export async function fetchDataset(name: DatasetName, options: FetchOptions = {}): Promise<FetchedDataset> {
  const [control, given] = splitControl(options);
  const settings = { ...parseOptions(fetchOptions, given, "fetch"), ...control };
  if (!datasetNames.includes(name)) {
    throw new UsageError(
      `There is no data set ${quote(String(name))}. Choose ${formatList(datasetNames, "or")}.`,
    );
  }
  const folder =
    settings.out ?? (name === "musicnn" ? findMusicnnFolder() : join("data", publicSets[name].folder));
  if (isGenerated(folder)) {
    throw new InputError(
      `${folder} is a generated sample, and real data must not mix with it. Pass another \`out\`.`,
    );
  }
  const set: PublicSet = publicSets[name];
  const mirror = settings.mirror?.replace(/\/+$/, "");
  const files = await fetchFiles(set.files, folder, mirror, settings);
  if (set.supplement) {
    const { folder: inner, files: more } = set.supplement;
    try {
      files.push(...(await fetchFiles(more, join(folder, inner), mirror && `${mirror}/${inner}`, settings)));
    } catch (error) {
      // A mirror that holds only the main files is still of use.
      if (!mirror || !(error instanceof InputError)) throw error;
      settings.onNotice?.(`${inner} was left out. ${error.message}`);
    }
  }
  return { name, folder, files, sources: [...new Set(set.files.map((file) => file.source))] };
}

async function fetchFiles(
  published: PublicFile[],
  folder: string,
  mirror: string | undefined,
  settings: FetchSettings,
): Promise<FetchedDataset["files"]> {
  const wanted = published.map((file) =>
    mirror ? { ...file, url: `${mirror}/${basename(file.url)}` } : file,
  );
  const added = await addMissing(wanted, folder, settings).catch((error: unknown) => {
    throw explainFileError(error, "write", folder);
  });
  const files = wanted.flatMap((file) =>
    listNames(file).map(async (each) => {
      const path = join(folder, each);
      return { path, url: file.url, bytes: (await stat(path)).size, downloaded: added.includes(each) };
    }),
  );
  return Promise.all(files);
}

/** The files that `folder` lacks, or has only as a bad download. A file that may be the user's own is kept. */
async function findNeeded(files: PublicFile[], folder: string, settings: FetchSettings): Promise<string[]> {
  const needed: string[] = [];
  for (const file of files) {
    for (const name of listNames(file)) {
      const path = join(folder, name);
      const fault = existsSync(path) ? await findFault(path, file, false, settings) : undefined;
      if (!existsSync(path) || fault?.isBadDownload) needed.push(name);
      if (fault) {
        const next = fault.isBadDownload ? "Downloading it again." : "It was kept; remove it to download it.";
        settings.onNotice?.(`${fault.message} ${next}`);
      }
    }
  }
  return needed;
}

/** Gives the names of the files that it put in `folder`. */
async function addMissing(files: PublicFile[], folder: string, settings: FetchSettings): Promise<string[]> {
  const staging = join(folder, STAGING);
  const ready = join(staging, "ready");
  const needed = await findNeeded(files, folder, settings);
  if (needed.length === 0) return [];
  await mkdir(ready, { recursive: true });
  try {
    for (const file of files) {
      const names = listNames(file).filter((name) => needed.includes(name));
      if (names.every((name) => existsSync(join(ready, name)))) continue;
      await prepare(file, staging, ready, settings).catch((error: unknown) => {
        if (!(error instanceof DownloadError)) throw error;
        const what = file.entries ? `unzip ${formatList(names)} into` : `save it as ${names[0]} in`;
        throw new InputError(
          `${error.message} To do it by hand, download that address and ${what} ${folder}.`,
        );
      });
    }
    // Synchronous, so that no signal handler can run between the renames.
    for (const name of needed) renameSync(join(ready, name), join(folder, name));
    await syncToDisk(folder);
    for (const name of files.flatMap(listNames)) await rm(join(ready, name), { force: true });
    return needed;
  } finally {
    // These go only if empty: what is left in them is progress.
    for (const place of [ready, staging]) await rmdir(place).catch(() => undefined);
  }
}

/** Writes the named entries of a zip into `folder`. Reading one to its end checks its length and checksum. */
async function unzip(path: string, entries: string[], folder: string, control: Control): Promise<void> {
  const parts = await listZipParts(path, basename(path));
  // Files are written under the wanted names alone, so no path in the archive decides where anything lands.
  for (const wanted of entries) {
    const part = parts.find((each) => basename(each.name) === wanted);
    if (!part) throw new InputError(`${basename(path)} has no ${wanted}.`);
    let done = 0;
    const onBytes = (count: number): void =>
      control.onProgress?.({ step: `Extracting ${wanted}`, done: (done += count), total: part.size });
    await pipeline(readBytes(part, { onBytes }), createWriteStream(join(folder, wanted)), {
      signal: control.signal,
    });
  }
}

/** Downloads and checks one file, and moves what it gives to `ready`. */
async function prepare(
  file: PublicFile,
  staging: string,
  ready: string,
  settings: FetchSettings,
): Promise<void> {
  const { url, entries } = file;
  const path = join(staging, basename(url));
  const isSelfChecking = file.sha256 !== undefined || /\.(gz|zip)$/.test(url);
  const hasKnownLength = !existsSync(path) && (await download({ ...settings, url, path, isSelfChecking }));
  const draft = join(staging, "unpacking");
  await rm(draft, { recursive: true, force: true });
  await mkdir(draft);
  try {
    if (entries) await unzip(path, entries, draft, settings);
    else {
      const fault = await findFault(path, file, hasKnownLength || isSelfChecking, settings);
      if (fault) throw new InputError(fault.message);
      renameSync(path, join(draft, basename(url)));
    }
    for (const name of await readdir(draft)) await renameDurably(join(draft, name), join(ready, name));
  } catch (error) {
    settings.signal?.throwIfAborted();
    if (!(error instanceof InputError)) throw error;
    await rm(path, { force: true });
    throw new DownloadError(
      `${error.message} The download of ${url} was discarded; \`mirror\` can name another copy.`,
    );
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  await rm(path, { force: true });
}
