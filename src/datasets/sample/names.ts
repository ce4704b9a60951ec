// Ids in the real formats, and invented names. Each is a function of a number alone.
import { mix } from "../../compute/random.js";

export const ID_LENGTH = 18;
export const USER_ID_LENGTH = 40;

const LETTER_CODES = 26 ** 5;
const UPPER_HEX = Buffer.from("0123456789ABCDEF");
const LOWER_HEX = Buffer.from("0123456789abcdef");

function putHex(target: Uint8Array, start: number, length: number, key: number, digits: Uint8Array): void {
  let bits = key;
  for (let at = 0; at < length; at++) {
    if (at % 8 === 0) bits = mix(bits + at + 1);
    target[start + at] = digits[(bits >>> (4 * (at % 8))) & 15];
  }
}

/** Writes an id such as TRAAAAW128F429D538. Its five letters are distinct for numbers below 26⁵. */
export function putId(target: Uint8Array, start: number, prefix: "TR" | "SO", number: number): void {
  const salt = prefix.charCodeAt(0);
  target[start] = salt;
  target[start + 1] = prefix.charCodeAt(1);
  // The multiplier shares no factor with 26, so the map is one to one.
  let code = (number * 7_368_787 + salt * 104_729) % LETTER_CODES;
  for (let at = 2; at < 7; at++, code = Math.floor(code / 26)) target[start + at] = 65 + (code % 26);
  putHex(target, start + 7, ID_LENGTH - 7, mix(number) + salt, UPPER_HEX);
}

/** Writes 40 hexadecimal digits, distinct for each user since `mix` is one to one. */
export function putUserId(target: Uint8Array, start: number, user: number): void {
  putHex(target, start, USER_ID_LENGTH, user, LOWER_HEX);
}

const words = (text: string): string[] => text.split(/\s+/);

const QUALITIES = words(`Amber Borrowed Bright Broken Copper Crooked Distant Early Electric Empty Faded
  Frozen Gentle Golden Hollow Idle Late Little Lonely Lucky Midnight Neon Northern Painted Paper Quiet
  Restless Rusty Salty Secret Silver Slow Sudden Tender Velvet Wild Wooden`);
const THINGS = words(`Anchor Avenue Balloon Bridge Café Candle Carousel Comet Engine Feather Garden Harbour
  Highway Island Kite Ladder Lantern Letter Machine Meadow Mirror Moon Morning Orchard Parade Radio River
  Satellite Season Shadow Signal Sparrow Station Thunder Tide Tower Train Valley Whistle Window Winter`);
const BANDS = words(`Band Choir Club Collective Company Crew Ensemble Orchestra Project Quartet Society Trio
  Union`);
const OPENINGS = words(`After Beyond My No One That Under Without Your`);

/** Distinct for each artist. */
export function artistName(artist: number): string {
  const names = QUALITIES.length * THINGS.length * BANDS.length;
  // The lists' lengths share no factor, so the three remainders repeat only after all combinations.
  const name = [QUALITIES, THINGS, BANDS].map((list) => list[(artist * 5) % list.length]).join(" ");
  return artist < names ? name : `${name} ${1 + Math.floor(artist / names)}`;
}

export function songTitle(song: number): string {
  const pick = (list: string[], salt: number): string => list[mix(3 * song + salt) % list.length];
  return `${pick(OPENINGS, 1)} ${pick(QUALITIES, 2)} ${pick(THINGS, 3)}`;
}
