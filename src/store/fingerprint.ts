import { createHash } from "node:crypto";
import { yieldOrAbort, type Control } from "../core/control.js";
import type { NumberArray } from "../core/memory.js";

const PIECE_BYTES = 2 ** 24;

/** An array's bytes, in pieces small enough to hash, read or write in one call. */
export function* byteChunks(
  { buffer, byteOffset, byteLength }: NumberArray,
  size = PIECE_BYTES,
): Generator<Uint8Array> {
  for (let at = 0; at < byteLength; at += size) {
    yield new Uint8Array(buffer, byteOffset + at, Math.min(size, byteLength - at));
  }
}

/** The SHA-256 of these arrays' bytes, end to end. */
export async function checksum(arrays: readonly NumberArray[], control: Control = {}): Promise<string> {
  const hash = createHash("sha256");
  for (const array of arrays) {
    for (const piece of byteChunks(array)) {
      hash.update(piece);
      if (piece.length === PIECE_BYTES) await yieldOrAbort(control);
    }
  }
  return hash.digest("hex");
}

/** A short name for a table's contents: the same data gives the same one, whatever file it came from. */
export async function fingerprint(arrays: readonly NumberArray[], control: Control = {}): Promise<string> {
  const lengths = Float64Array.from(arrays, (array) => array.length);
  return (await checksum([lengths, ...arrays], control)).slice(0, 16);
}
