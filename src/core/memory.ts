import { totalmem } from "node:os";
import { InputError } from "./errors.js";
import { formatBytes } from "./text.js";

export type NumberArray = Float32Array | Float64Array | Int32Array | Uint32Array | Uint16Array | Uint8Array;

interface ArrayType<Array> {
  new (buffer: SharedArrayBuffer): Array;
  readonly BYTES_PER_ELEMENT: number;
}

/** The longest array that a 32-bit position can address. */
export const MAX_LENGTH = 2 ** 31 - 1;

/** The machine's memory, or the container's share of it. */
export function memoryLimit(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

/** Refuses at once a job that could only end by running out of memory. */
export function requireMemory(bytes: number, what: string, remedy: string): void {
  if (bytes <= memoryLimit()) return;
  throw new InputError(
    `${what} needs about ${formatBytes(bytes)} of memory, and this machine has ${formatBytes(memoryLimit())}. ${remedy}`,
  );
}

const LARGE_BYTES = 2 ** 20;
const gcPressure = new WeakMap<SharedArrayBuffer, ArrayBuffer>();
let allocatedBytes = 0;

/** How much shared memory this thread has allocated so far, freed or not. */
export function sharedBytesAllocated(): number {
  return allocatedBytes;
}

/**
 * V8 does not count shared memory when it decides to collect garbage. It does count this other buffer, whose pages
 * are never touched and so never take up memory.
 */
function weighBuffer(buffer: SharedArrayBuffer): void {
  if (buffer.byteLength < LARGE_BYTES || gcPressure.has(buffer)) return;
  gcPressure.set(buffer, new ArrayBuffer(buffer.byteLength));
}

/** Makes the shared arrays in data from another thread count toward this thread's next garbage collection. */
export function weighSharedArrays(data: unknown): void {
  if (typeof data !== "object" || data === null) return;
  if (!ArrayBuffer.isView(data)) Object.values(data).forEach(weighSharedArrays);
  else if (data.buffer instanceof SharedArrayBuffer) weighBuffer(data.buffer);
}

/** A zeroed array that worker threads read and write in place. */
export function sharedArray<Array extends NumberArray>(type: ArrayType<Array>, length: number): Array {
  const bytes = length * type.BYTES_PER_ELEMENT;
  if (bytes >= LARGE_BYTES)
    requireMemory(bytes, "One array of this job", "Use less data or a smaller model.");
  if (length > MAX_LENGTH) {
    throw new InputError(`This job needs an array of over 2³¹ numbers. Use less data or a smaller model.`);
  }
  const buffer = new SharedArrayBuffer(bytes);
  weighBuffer(buffer);
  allocatedBytes += bytes;
  return new type(buffer);
}

/** A shared array of `values`. */
export function sharedFrom<Array extends NumberArray>(
  type: ArrayType<Array>,
  values: ArrayLike<number>,
): Array {
  const array = sharedArray(type, values.length);
  array.set(values);
  return array;
}

/** A shared array of the same type as `like`. */
export function sharedLike<Array extends NumberArray>(like: Array, length: number): Array {
  return sharedArray(like.constructor as unknown as ArrayType<Array>, length);
}

/** A shared copy of `array`, cut or padded with zeros to `length`. */
export function resizeArray<Array extends NumberArray>(array: Array, length: number): Array {
  const copy = sharedLike(array, length);
  copy.set(array.subarray(0, length));
  return copy;
}

/** The values at `positions`, as a shared array. */
export function gather<Array extends NumberArray>(values: Array, positions: ArrayLike<number>): Array {
  const picked = sharedLike(values, positions.length);
  for (let at = 0; at < positions.length; at++) picked[at] = values[positions[at]];
  return picked;
}

/** 0, 1, … `length` − 1, as a shared array. */
export function sequence(length: number): Int32Array {
  const positions = sharedArray(Int32Array, length);
  for (let at = 0; at < length; at++) positions[at] = at;
  return positions;
}
