// A column's texts under the loose rule for names. Normalising half a million names takes seconds, so the index
// covers a column's distinct texts and not its songs: it stays valid when songs are renumbered, and an edit only
// extends it. Names are compared by 53-bit hashes, and two of a million collide about once in 18,000 catalogues.
import { decodeText, type PackedIds } from "../core/id-index.js";
import { sharedArray } from "../core/memory.js";
import { type CodedColumn, countTexts } from "./columns.js";
import { normaliseArtist, normaliseName, normaliseTitle, splitArtists } from "./names.js";

/** The columns whose words a search looks through. */
export const SEARCHED_COLUMNS = ["title", "artist", "album", "folder"];

export type NameIndex = {
  /** The texts that it covers. */
  texts: PackedIds;
  /** For a searched column, the words of text `t` are `words[wordOffsets[t] .. wordOffsets[t + 1])`. */
  words: string;
  wordOffsets: Int32Array;
  /** The hash of each whole text. */
  names: Float64Array;
  /** The same, for a title without its edition or a credit without its guests. */
  bareNames: Float64Array;
  /** The hashes of the members of each list, and of the artists of each credit. */
  members: Float64Array;
  memberOffsets: Int32Array;
};

export function hashName(name: string): number {
  let high = 0x2f0b4c47;
  let low = 0x1b873593 ^ name.length;
  for (let at = 0; at < name.length; at++) {
    const unit = name.charCodeAt(at);
    high = Math.imul(high ^ unit, 0x9e3779b1);
    high ^= high >>> 15;
    low = Math.imul(low ^ unit, 0x85ebca6b);
    low ^= low >>> 13;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

/** A test for some hashes that is quick to refuse, since it is asked about every name of a column. */
export function createHashTest(hashes: Iterable<number>): (hash: number) => boolean {
  const wanted = new Set(hashes);
  const mayBeWanted = new Uint8Array(2 ** 16);
  for (const hash of wanted) mayBeWanted[hash & 0xffff] = 1;
  return (hash) => mayBeWanted[hash & 0xffff] === 1 && wanted.has(hash);
}

export type IndexJob = Pick<CodedColumn, "name" | "type" | "texts"> & { start: number; end: number };
type IndexPart = Omit<NameIndex, "texts">;

function splitMembers({ name, type }: IndexJob, text: string): string[] {
  if (name === "artist") return splitArtists(text);
  return type === "list" ? text.split("|") : [];
}

/** Indexes a range of a column's texts. */
export function indexNames(job: IndexJob): IndexPart {
  const count = job.end - job.start;
  const normaliseBare = job.name === "artist" ? normaliseArtist : job.name === "title" && normaliseTitle;
  const isSearched = SEARCHED_COLUMNS.includes(job.name);
  const words: string[] = [];
  const members: number[] = [];
  const wordOffsets = new Int32Array(count + 1);
  const memberOffsets = new Int32Array(count + 1);
  const names = new Float64Array(count);
  const bareNames = new Float64Array(count);
  for (let at = 0; at < count; at++) {
    const text = decodeText(job.texts, job.start + at);
    const normalised = normaliseName(text);
    names[at] = hashName(normalised);
    bareNames[at] = normaliseBare ? hashName(normaliseBare(text)) : names[at];
    const parts = splitMembers(job, text);
    if (parts.length > 1) for (const part of parts) members.push(hashName(normaliseName(part)));
    memberOffsets[at + 1] = members.length;
    if (!isSearched) continue;
    // The line break keeps a search term from running on into the next text.
    words.push(` ${normalised}\n`);
    wordOffsets[at + 1] = wordOffsets[at] + normalised.length + 2;
  }
  const hashes = { names, bareNames, members: Float64Array.from(members) };
  return { ...hashes, words: words.join(""), wordOffsets, memberOffsets };
}

function concatHashes(parts: Float64Array[]): Float64Array {
  const all = sharedArray(
    Float64Array,
    parts.reduce((total, part) => total + part.length, 0),
  );
  let start = 0;
  for (const part of parts) {
    all.set(part, start);
    start += part.length;
  }
  return all;
}

function concatOffsets(parts: Int32Array[]): Int32Array {
  const all = sharedArray(
    Int32Array,
    parts.reduce((total, part) => total + part.length - 1, 1),
  );
  let count = 0;
  for (const part of parts) {
    const start = all[count];
    for (let at = 1; at < part.length; at++) all[++count] = start + part[at];
  }
  return all;
}

/** The index of `texts`, from the indexes of consecutive ranges of them. */
export function concatIndexes(texts: PackedIds, parts: IndexPart[]): NameIndex {
  return {
    texts,
    words: parts.map(({ words }) => words).join(""),
    wordOffsets: concatOffsets(parts.map(({ wordOffsets }) => wordOffsets)),
    names: concatHashes(parts.map(({ names }) => names)),
    bareNames: concatHashes(parts.map(({ bareNames }) => bareNames)),
    members: concatHashes(parts.map(({ members }) => members)),
    memberOffsets: concatOffsets(parts.map(({ memberOffsets }) => memberOffsets)),
  };
}

function isPrefix(start: Uint8Array | Int32Array, whole: Uint8Array | Int32Array): boolean {
  if (start.length > whole.length) return false;
  const view = (array: ArrayBufferView): Buffer =>
    Buffer.from(array.buffer, array.byteOffset, start.byteLength);
  return view(start).equals(view(whole));
}

/** Whether `texts` starts with the texts that `index` covers. */
export function canExtend(index: NameIndex, texts: PackedIds): boolean {
  return isPrefix(index.texts.offsets, texts.offsets) && isPrefix(index.texts.bytes, texts.bytes);
}

/** 1 for each text that is one of `wanted`, or has one as a member. */
export function markTexts(index: NameIndex, wanted: readonly string[]): Uint8Array {
  const isWanted = createHashTest(wanted.map((text) => hashName(normaliseName(text))));
  const { names, members, memberOffsets } = index;
  const marks = new Uint8Array(countTexts(index.texts));
  for (let code = 0; code < marks.length; code++) {
    let isFound = isWanted(names[code]);
    for (let at = memberOffsets[code]; at < memberOffsets[code + 1]; at++) isFound ||= isWanted(members[at]);
    marks[code] = Number(isFound);
  }
  return marks;
}
