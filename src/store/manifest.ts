// The manifest of a model folder: its JSON, with each typed array replaced by its place in the array file.
import { createHash } from "node:crypto";
import { InputError } from "../core/errors.js";
import { type NumberArray, sharedArray } from "../core/memory.js";
import { version } from "../core/version.js";
import type { ModelContents } from "./stored.js";

export const FORMAT = "earmark-model";
/** Version 2 holds a recommender's whole catalogue. An earlier release would list the songs removed from it. */
const FORMAT_VERSION = 2;

const arrayTypes = { Float32Array, Float64Array, Int32Array, Uint32Array, Uint16Array, Uint8Array };
type ArrayTypeName = keyof typeof arrayTypes;

export interface ArrayEntry {
  type: ArrayTypeName;
  length: number;
  sha256: string;
}

export interface Manifest extends ModelContents<unknown> {
  format: typeof FORMAT;
  formatVersion: number;
  earmark: string;
  /** In the order in which they lie in the array file. */
  arrays: ArrayEntry[];
}

const sha256 = (text: string): string => createHash("sha256").update(text).digest("hex");

/** `state` with a marker in place of each array and of each number that JSON cannot spell, and those arrays. */
export function extractArrays(state: unknown): { outline: unknown; arrays: NumberArray[] } {
  const arrays: NumberArray[] = [];
  function replaceArrays(value: unknown): unknown {
    if (ArrayBuffer.isView(value)) {
      const known = arrays.indexOf(value as NumberArray);
      return { $array: known >= 0 ? known : arrays.push(value as NumberArray) - 1 };
    }
    if (typeof value === "number" && !Number.isFinite(value)) return { $number: String(value) };
    // Keys can come from the user's data, so one that looks like a marker gets another $.
    return mapChildren(value, replaceArrays, (key) => key.replace(/^\$/, "$$$$"));
  }
  return { outline: replaceArrays(state), arrays };
}

export function restoreArrays(outline: unknown, arrays: readonly NumberArray[]): unknown {
  if (typeof outline !== "object" || outline === null) return outline;
  if ("$array" in outline) return arrays[Number(outline.$array)];
  if ("$number" in outline) return Number(outline.$number);
  return mapChildren(
    outline,
    (child) => restoreArrays(child, arrays),
    (key) => key.replace(/^\$/, ""),
  );
}

function mapChildren(
  value: unknown,
  map: (child: unknown) => unknown,
  rename: (key: string) => string,
): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(map);
  return Object.fromEntries(Object.entries(value).map(([key, child]) => [rename(key), map(child)]));
}

export function arrayTypeName(array: NumberArray): ArrayTypeName {
  const names = Object.keys(arrayTypes) as ArrayTypeName[];
  return names.filter((name) => array instanceof arrayTypes[name])[0];
}

export function entryByteLength({ type, length }: ArrayEntry): number {
  return length * arrayTypes[type].BYTES_PER_ELEMENT;
}

export function allocateArray({ type, length }: ArrayEntry): NumberArray {
  return sharedArray<NumberArray>(arrayTypes[type], length);
}

export function serializeManifest(
  { kind, about, state }: ModelContents<unknown>,
  arrays: ArrayEntry[],
): string {
  const manifest: Manifest = {
    format: FORMAT,
    formatVersion: FORMAT_VERSION,
    earmark: version,
    kind,
    about,
    state,
    arrays,
  };
  return `${JSON.stringify({ ...manifest, sha256: sha256(JSON.stringify(manifest)) }, null, 2)}\n`;
}

export function damagedModelError(folder: string, cause: string): InputError {
  return new InputError(
    `The model in ${folder} is damaged: ${cause}. Restore it from a copy or train it again.`,
  );
}

export function parseManifest(text: string, folder: string): Manifest {
  let parsed: (Partial<Manifest> & { sha256?: string }) | null;
  try {
    parsed = JSON.parse(text) as typeof parsed;
  } catch {
    throw damagedModelError(folder, "its manifest is not valid JSON");
  }
  if (parsed?.format !== FORMAT) throw damagedModelError(folder, "its manifest is not one of Earmark's");
  const { sha256: checksum, ...manifest } = parsed;
  if (Number(manifest.formatVersion) > FORMAT_VERSION) {
    throw new InputError(
      `The model in ${folder} has format version ${manifest.formatVersion}, and Earmark ${version} ` +
        `reads versions up to ${FORMAT_VERSION}. Upgrade Earmark to open it.`,
    );
  }
  if (checksum !== sha256(JSON.stringify(manifest)))
    throw damagedModelError(folder, "its manifest has been changed");
  return manifest as Manifest;
}
