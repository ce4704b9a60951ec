import { hash } from "node:crypto";

const EMPTY = 0n;
const DELETED = 1n;
const SHARDS = 256;

interface HashShard {
  slots: BigUint64Array;
  used: number;
}

/** The slot that holds `key`, or the empty one where it would go. */
function findSlot(slots: BigUint64Array, key: bigint): number {
  let slot = Number(key & 0xffff_ffffn) % slots.length;
  while (slots[slot] !== EMPTY && slots[slot] !== key) slot = (slot + 1) % slots.length;
  return slot;
}

function grow(shard: HashShard): void {
  const keys = shard.slots.filter((key) => key > DELETED);
  shard.slots = new BigUint64Array(Math.ceil(1.75 * keys.length) + 8);
  shard.used = keys.length;
  for (const key of keys) shard.slots[findSlot(shard.slots, key)] = key;
}

/**
 * The ids of logged plays, as 72-bit hashes in about 12 bytes each. Among 100 million ids, the chance that any
 * two share a hash is one in a million. The table grows a shard at a time, so growing never stalls requests.
 */
export class IdSet {
  readonly #shards: HashShard[] = Array.from({ length: SHARDS }, () => ({
    slots: new BigUint64Array(8),
    used: 0,
  }));

  #locate(id: string): { shard: HashShard; slot: number; key: bigint } {
    const digest = hash("sha256", id);
    const shard = this.#shards[parseInt(digest.slice(0, 2), 16)];
    const bits = BigInt(`0x${digest.slice(2, 18)}`);
    const key = bits > DELETED ? bits : bits + 2n;
    return { shard, slot: findSlot(shard.slots, key), key };
  }

  has(id: string): boolean {
    const { shard, slot, key } = this.#locate(id);
    return shard.slots[slot] === key;
  }

  add(id: string): void {
    const { shard, slot, key } = this.#locate(id);
    if (shard.slots[slot] === key) return;
    shard.slots[slot] = key;
    if (++shard.used > 0.85 * shard.slots.length) grow(shard);
  }

  delete(id: string): void {
    const { shard, slot, key } = this.#locate(id);
    if (shard.slots[slot] === key) shard.slots[slot] = DELETED;
  }
}
