// What a caller may pass as audio, and the list of recordings that it stands for.
import { stat } from "node:fs/promises";
import { join, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import type { Control } from "../core/control.js";
import { explainFileError, InputError, UsageError } from "../core/errors.js";
import { formatList } from "../core/text.js";
import type { AudioSamples, Recording } from "./decode/index.js";
import type { RemoteFile } from "./decode/remote-file.js";
import { detectContainer } from "./decode/signature.js";
import { type FilePath, findAudioFiles, holdsAudio, type PassedOver } from "./folder.js";
import { isSubsonicAddress, parseSubsonicAddress } from "./subsonic/address.js";
import type { RemoteSong } from "./subsonic/index.js";

/** One recording: the path of an audio file, the bytes of one, or mono samples. */
export type AudioInput = string | URL | Uint8Array | ArrayBuffer | AudioSamples;

/**
 * Audio to read: one recording, a folder, the address of a Subsonic server, or an array of those.
 *
 * A recording that is given directly must be usable, so that answers line up with inputs. A file in a folder is
 * skipped and counted if it is not; `{ paths }` treats the files that it names in that way too.
 */
export type AudioSource = AudioInput | readonly AudioInput[] | { paths: readonly string[] };

/** A recording to analyse. */
export interface AudioEntry {
  id: string;
  /** What messages call it. */
  name: string;
  /** Absolute. Absent for bytes and samples. */
  path?: FilePath;
  /** The folders between the one that was named and the file. */
  folders: string[];
  recording: Recording | RemoteFile;
  /** What the server says of it, if it is on one. */
  song?: RemoteSong;
  /** Whether a fault is an error, rather than counted. */
  isRequired: boolean;
}

export interface Listing extends PassedOver {
  /** What messages call the whole source. */
  source: string;
  entries: AudioEntry[];
}

const isPath = (input: unknown): input is string | URL => typeof input === "string" || input instanceof URL;
const toPath = (input: string | URL): string => (typeof input === "string" ? input : fileURLToPath(input));
const toName = (input: string | URL): string =>
  isSubsonicAddress(input) ? parseSubsonicAddress(input).name : toPath(input);
const isBytes = (input: unknown): input is Uint8Array | ArrayBuffer =>
  input instanceof Uint8Array || input instanceof ArrayBuffer;
const isSamples = (input: unknown): input is AudioSamples =>
  typeof input === "object" &&
  input !== null &&
  "sampleRate" in input &&
  "samples" in input &&
  typeof input.samples === "object";

const isPathList = (source: unknown): source is { paths: unknown[] } =>
  typeof source === "object" &&
  source !== null &&
  "paths" in source &&
  Array.isArray(source.paths) &&
  Object.keys(source).length === 1;

function listInputs(source: unknown): { inputs: readonly unknown[]; isRequired: boolean } {
  if (Array.isArray(source)) return { inputs: source, isRequired: true };
  return isPathList(source)
    ? { inputs: source.paths, isRequired: false }
    : { inputs: [source], isRequired: true };
}

/** Whether `source` is audio, as opposed to a table of features. */
export async function isAudioSource(source: unknown): Promise<boolean> {
  if (isPathList(source) || isBytes(source)) return true;
  const { inputs } = listInputs(source);
  if (!inputs.every((input) => isPath(input) || isBytes(input) || isSamples(input))) return false;
  for (const input of inputs) {
    if (isSamples(input) || input instanceof ArrayBuffer || isSubsonicAddress(input)) return true;
    // Plain arrays of bytes may also be the rows of a matrix.
    if (input instanceof Uint8Array) return Buffer.isBuffer(input) || detectContainer(input) !== undefined;
    if ((typeof input === "string" || input.protocol === "file:") && (await holdsAudio(toPath(input))))
      return true;
  }
  return false;
}

function toRecording(input: unknown): Recording {
  if (isBytes(input)) return { bytes: input instanceof Uint8Array ? input : new Uint8Array(input) };
  if (isSamples(input) && input.samples instanceof Float32Array && Number.isFinite(input.sampleRate))
    return { samples: input.samples, sampleRate: input.sampleRate };
  throw new UsageError(
    "That is not audio. Pass a path, a file's bytes, or { samples, sampleRate } with mono samples in a Float32Array.",
  );
}

/** Lists the recordings of `source` in order. Bytes and samples get their place in the list, from 1, as their id. */
export async function listRecordings(source: AudioSource, control: Control): Promise<Listing> {
  const { inputs, isRequired } = listInputs(source);
  const names = inputs.filter(isPath).map(toName);
  const listing: Listing = {
    source: names.length === inputs.length ? formatList(names, "and", 3) : "the given audio",
    entries: [],
    unreadable: [],
    hidden: [],
    otherFiles: 0,
  };
  const [ids, paths] = [new Set<string>(), new Set<string>()];
  function add(entry: AudioEntry): void {
    // Folders may overlap, and two of them may hold files of the same name.
    const key = entry.path?.toString("latin1");
    if (key !== undefined && paths.size === paths.add(key).size && !entry.isRequired) return;
    const first = ids.has(entry.id) ? entry.name.replaceAll(sep, "/") : entry.id;
    let id = first;
    for (let copy = 2; ids.has(id); copy++) id = `${first} (${copy})`;
    ids.add(id);
    listing.entries.push({ ...entry, id });
  }

  for (const [at, input] of inputs.entries()) {
    if (!isPath(input)) {
      const name = inputs.length === 1 ? "the given audio" : `recording ${at + 1}`;
      add({ id: String(at + 1), name, folders: [], recording: toRecording(input), isRequired });
      continue;
    }
    const name = toName(input);
    if (isSubsonicAddress(input)) {
      const { connectSubsonic, listRemoteSongs } = await import("./subsonic/index.js");
      for (const song of await listRemoteSongs(await connectSubsonic(input, control))) {
        const { id, file: recording } = song;
        add({ id, name: `song ${id} of ${name}`, folders: [], recording, song, isRequired: false });
      }
      continue;
    }
    const stats = await stat(name).catch((error: unknown) => {
      throw explainFileError(error, "read", name);
    });
    if (stats.isFile()) {
      const path = resolve(name);
      add({
        id: name,
        name,
        path,
        folders: [],
        recording: { path },
        isRequired: isRequired || inputs.length === 1,
      });
    } else if (stats.isDirectory()) {
      const { files, unreadable, hidden, otherFiles } = await findAudioFiles(resolve(name), control.signal);
      for (const { id, path } of files) {
        const folders = id.split("/").slice(0, -1);
        add({ id, name: join(name, id), path, folders, recording: { path }, isRequired: false });
      }
      listing.unreadable.push(...unreadable);
      listing.hidden.push(...hidden);
      listing.otherFiles += otherFiles;
    } else
      throw new InputError(
        `Cannot read ${name} as audio: it is a pipe or a device. Save it as a file first.`,
      );
  }
  if (listing.entries.length > 0) return listing;
  throw new InputError(
    `There are no audio files in ${listing.source || "an empty list"}. Name a folder of music, or the files themselves.`,
  );
}
