import { setImmediate } from "node:timers/promises";
import { resizeArray, sharedArray } from "./memory.js";

/** Ids as they are saved or sent to a thread: id `i` is the UTF-8 in `bytes[offsets[i] .. offsets[i + 1])`. */
export type PackedIds = { bytes: Uint8Array; offsets: Int32Array };

/** An index laid open for a kernel: `count` ids, of which the first `hashed` are in `slots` as position + 1. */
export type IdTable = PackedIds & { slots: Int32Array; count: number; hashed: number };

const EMPTY = 0;
const IDS_PER_TURN = 2 ** 15;
const NO_SLOTS = new Int32Array(0);

export function decodeText({ bytes, offsets }: PackedIds, position: number): string {
  const start = bytes.byteOffset + offsets[position];
  return Buffer.from(bytes.buffer, start, offsets[position + 1] - offsets[position]).toString();
}

export function hashBytes(bytes: Uint8Array, start: number, end: number): number {
  let hash = end - start;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const word = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    hash = Math.imul(hash ^ word, 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  for (; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  hash = Math.imul(hash, 0x85ebca6b);
  return hash ^ (hash >>> 15);
}

/** The ids of all the parts, in order. No id may be in two of them. */
export function concatIds(parts: PackedIds[]): PackedIds {
  const bytes = sharedArray(
    Uint8Array,
    parts.reduce((total, part) => total + part.bytes.length, 0),
  );
  const offsets = sharedArray(
    Int32Array,
    parts.reduce((total, part) => total + part.offsets.length - 1, 1),
  );
  let count = 0;
  for (const part of parts) {
    const start = offsets[count];
    bytes.set(part.bytes, start);
    for (let at = 1; at < part.offsets.length; at++) offsets[++count] = start + part.offsets[at];
  }
  return { bytes, offsets };
}

/**
 * Distinct texts, numbered in order of first appearance: real ids at the edge, positions inside.
 * They are held as bytes, so millions of them cost the JavaScript heap nothing.
 */
export class IdIndex {
  private bytes: Uint8Array = sharedArray(Uint8Array, 64);
  private offsets: Int32Array = sharedArray(Int32Array, 8);
  private count = 0;
  /** An open-addressed table of position + 1, brought up to date on a look-up. */
  private slots: Int32Array = NO_SLOTS;
  private hashed = 0;

  static of(ids: Iterable<string>): IdIndex {
    const index = new IdIndex();
    for (const id of ids) index.add(id);
    return index;
  }

  /** Adopts ids that are known to be distinct, without copying them. */
  static unpack({ bytes, offsets }: PackedIds): IdIndex {
    const index = new IdIndex();
    index.bytes = bytes;
    index.offsets = offsets;
    index.count = offsets.length - 1;
    return index;
  }

  get size(): number {
    return this.count;
  }

  pack(): PackedIds {
    return {
      bytes: this.bytes.subarray(0, this.offsets[this.count]),
      offsets: this.offsets.subarray(0, this.count + 1),
    };
  }

  /** An index of the same ids that can grow on its own. It keeps the hashing that has been done. */
  copy(): IdIndex {
    const index = IdIndex.unpack(concatIds([this.pack()]));
    index.slots = this.slots.slice();
    index.hashed = this.hashed;
    return index;
  }

  /** Lets a kernel add up to `ids` ids of `bytes` bytes in all. It returns how many there then are. */
  extend(ids: number, bytes: number, add: (table: IdTable) => number): void {
    this.reserve(ids, bytes);
    this.reserveSlots(ids);
    const { offsets, slots, count, hashed } = this;
    this.count = this.hashed = add({ bytes: this.bytes, offsets, slots, count, hashed });
  }

  idAt(position: number): string {
    return decodeText({ bytes: this.bytes, offsets: this.offsets }, position);
  }

  /** Hashes the ids between turns of the event loop. The first look-up would otherwise do it all at once. */
  async prepare(): Promise<void> {
    while (this.hashed < this.count) {
      this.updateSlots(Math.min(this.count, this.hashed + IDS_PER_TURN));
      if (this.hashed < this.count) await setImmediate();
    }
  }

  /** The position of `id`, or −1. */
  indexOf(id: string): number {
    const bytes = Buffer.from(id);
    return this.indexOfBytes(bytes, 0, bytes.length);
  }

  /** The position of `id`, which is added if it is new. */
  add(id: string): number {
    const bytes = Buffer.from(id);
    return this.addBytes(bytes, 0, bytes.length);
  }

  indexOfBytes(source: Uint8Array, start: number, end: number): number {
    const slots = this.updateSlots();
    return slots[this.findSlot(slots, source, start, end)] - 1;
  }

  addBytes(source: Uint8Array, start: number, end: number): number {
    const slots = this.updateSlots();
    const slot = this.findSlot(slots, source, start, end);
    if (slots[slot] !== EMPTY) return slots[slot] - 1;
    this.append(source, start, end);
    slots[slot] = this.hashed = this.count;
    return this.count - 1;
  }

  /** For each id here, its position in `other`, or −1: the join of two tables. */
  positionsIn(other: IdIndex): Int32Array {
    const positions = sharedArray(Int32Array, this.count);
    for (let at = 0; at < this.count; at++) {
      positions[at] = other.indexOfBytes(this.bytes, this.offsets[at], this.offsets[at + 1]);
    }
    return positions;
  }

  /** A new index of the ids at `positions`, which must be distinct, in that order. */
  select(positions: Iterable<number>): IdIndex {
    const index = new IdIndex();
    for (const at of positions) index.append(this.bytes, this.offsets[at], this.offsets[at + 1]);
    return index;
  }

  *[Symbol.iterator](): IterableIterator<string> {
    for (let at = 0; at < this.count; at++) yield this.idAt(at);
  }

  private reserve(ids: number, bytes: number): void {
    const needed = this.offsets[this.count] + bytes;
    if (needed > this.bytes.length) this.bytes = resizeArray(this.bytes, Math.ceil(1.5 * needed));
    if (this.count + ids >= this.offsets.length)
      this.offsets = resizeArray(this.offsets, 2 * (this.count + ids));
  }

  /** The table is kept sparse, since each collision costs two cache misses. */
  private reserveSlots(ids: number): void {
    if (3 * this.count + 2 * ids < this.slots.length) return;
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(5 * this.count + 2 * ids + 16)));
    this.hashed = 0;
  }

  private append(source: Uint8Array, start: number, end: number): void {
    this.reserve(1, end - start);
    const bytes = this.bytes;
    let used = this.offsets[this.count];
    for (let at = start; at < end; at++) bytes[used++] = source[at];
    this.offsets[++this.count] = used;
  }

  private updateSlots(end = this.count): Int32Array {
    this.reserveSlots(1);
    const { slots, bytes, offsets } = this;
    for (; this.hashed < end; this.hashed++) {
      slots[this.findSlot(slots, bytes, offsets[this.hashed], offsets[this.hashed + 1])] = this.hashed + 1;
    }
    return slots;
  }

  /** The slot that holds the id, or the empty one where it belongs. */
  private findSlot(slots: Int32Array, source: Uint8Array, start: number, end: number): number {
    const { bytes, offsets } = this;
    const mask = slots.length - 1;
    for (let slot = hashBytes(source, start, end) & mask; ; slot = (slot + 1) & mask) {
      const entry = slots[slot];
      if (entry === EMPTY) return slot;
      let mine = offsets[entry - 1];
      if (offsets[entry] - mine !== end - start) continue;
      let at = start;
      while (at < end && bytes[mine++] === source[at]) at++;
      if (at === end) return slot;
    }
  }
}
