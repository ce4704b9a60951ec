// Puts the songs of a catalogue in groups: by artist, album, genres, period or sound.
import type { Catalogue } from "../../catalogue/catalogue.js";
import { decodeText } from "../../core/id-index.js";
import { type CatalogueData, type CodedColumn, type Column, countTexts } from "../../catalogue/columns.js";
import { type NumberArray, sharedArray, sharedFrom } from "../../core/memory.js";
import type { ContentModel, Grouping, Periods } from "./model.js";

/** Each song's group, or −1. A group's key identifies it in any version of the catalogue. */
export type Groups = { groupOf: Int32Array; keys: Float64Array };

/** Gives NaN for a song that is in no group. */
type KeyReader = (song: number) => number;

const PERIODS = 32;
const MAX_SAMPLED_DATES = 2 ** 14;
const YEAR_MILLISECONDS = 365.2425 * 24 * 3600 * 1000;

function createNameReader({ columns }: Catalogue, name: string): KeyReader | undefined {
  const column = columns.getTexts(name);
  if (!column || (column.type !== "text" && column.type !== "list")) return undefined;
  const { codes } = column;
  const hashes = columns.getIndex(column)[name === "artist" ? "bareNames" : "names"];
  return (song) => (codes[song] < 0 ? NaN : hashes[codes[song]]);
}

/** Reads dates as years with a fraction. The Million Song Dataset has 0 for an unknown year. */
function createYearReader(column: Column): KeyReader {
  if (column.type === "number") return (song) => (column.values[song] > 0 ? column.values[song] : NaN);
  const years = Float64Array.from(
    { length: countTexts(column.texts) },
    (_, code) => 1970 + Date.parse(decodeText(column.texts, code)) / YEAR_MILLISECONDS,
  );
  return (song) => (column.codes[song] < 0 ? NaN : years[column.codes[song]]);
}

/** Periods that hold about as many songs each. Undefined if no column has dates. */
export function findPeriods({ data: { columns }, ids }: Catalogue): Periods | undefined {
  const column =
    columns.find(({ name, type }) => /releas|year/i.test(name) && (type === "date" || type === "number")) ??
    columns.find(({ type }) => type === "date");
  if (!column) return undefined;
  const readYear = createYearReader(column);
  const count = Math.min(ids.size, MAX_SAMPLED_DATES);
  const years = Float64Array.from({ length: count }, (_, at) => readYear(Math.floor((at * ids.size) / count)))
    .filter(Number.isFinite)
    .sort();
  const starts = Array.from({ length: PERIODS }, (_, at) => years[Math.floor((at * years.length) / PERIODS)]);
  const edges = [...new Set(starts)].slice(1);
  return edges.length > 0 ? { column: column.name, edges } : undefined;
}

function createKeyReader(catalogue: Catalogue, grouping: Grouping, periods?: Periods): KeyReader | undefined {
  if (grouping === "sound") {
    const { soundClusters } = catalogue.data;
    return soundClusters && ((song) => soundClusters[song] || NaN);
  }
  if (grouping === "date") {
    const column = catalogue.data.columns.find(({ name }) => name === periods?.column);
    if (!periods || !column) return undefined;
    const readYear = createYearReader(column);
    return (song) => {
      const year = readYear(song);
      let period = 0;
      while (period < periods.edges.length && year >= periods.edges[period]) period++;
      return Number.isNaN(year) ? NaN : period;
    };
  }
  const readName = createNameReader(catalogue, grouping);
  const readArtist = grouping === "album" && createNameReader(catalogue, "artist");
  if (!readName || !readArtist) return readName;
  // Many artists have an album called "Greatest Hits". Halving keeps the sum of two hashes a safe integer.
  return (song) => Math.floor(readName(song) / 2) + Math.floor((readArtist(song) || 0) / 3);
}

/**
 * Numbers the keys in order of appearance, after the `known` ones. A Map would take several times as long. Where the
 * key depends only on a song's text in `column`, each text is looked up once.
 */
function numberKeys(
  readKey: KeyReader,
  songs: number,
  known: ArrayLike<number>,
  column?: CodedColumn,
): Groups {
  const groupOfCode = new Int32Array(column ? countTexts(column.texts) : 0).fill(-1);
  const keys = new Float64Array(known.length + (column ? groupOfCode.length : songs));
  const slots = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * keys.length + 2))).fill(-1);
  const mask = slots.length - 1;
  let count = 0;
  function numberKey(key: number): number {
    let slot = key & mask;
    while (slots[slot] >= 0 && keys[slots[slot]] !== key) slot = (slot + 1) & mask;
    if (slots[slot] < 0) {
      keys[count] = key;
      slots[slot] = count++;
    }
    return slots[slot];
  }
  for (let at = 0; at < known.length; at++) numberKey(known[at]);
  const groupOf = sharedArray(Int32Array, songs);
  for (let song = 0; song < songs; song++) {
    const code = column ? column.codes[song] : -1;
    if (code >= 0 && groupOfCode[code] >= 0) {
      groupOf[song] = groupOfCode[code];
      continue;
    }
    const key = readKey(song);
    groupOf[song] = Number.isNaN(key) ? -1 : numberKey(key);
    if (code >= 0) groupOfCode[code] = groupOf[song];
  }
  return { groupOf, keys: sharedFrom(Float64Array, keys.subarray(0, count)) };
}

/** Groups that `model` has related groups for keep their numbers. Undefined if the catalogue lacks the column. */
export function groupSongs(
  catalogue: Catalogue,
  grouping: Grouping,
  model: Partial<Pick<ContentModel, "periods" | "related">>,
): Groups | undefined {
  const readKey = createKeyReader(catalogue, grouping, model.periods);
  const column =
    grouping === "artist" || grouping === "genres" ? catalogue.columns.getTexts(grouping) : undefined;
  return readKey && numberKeys(readKey, catalogue.ids.size, model.related?.[grouping]?.keys ?? [], column);
}

function haveSameStart(a: NumberArray | undefined, b: NumberArray | undefined, length: number): boolean {
  if (!a || !b || a === b) return a === b;
  const toBytes = (array: NumberArray): Buffer =>
    Buffer.from(array.buffer, array.byteOffset, length * array.BYTES_PER_ELEMENT);
  return a.constructor === b.constructor && toBytes(a).equals(toBytes(b));
}

/** Whether a change of the catalogue has certainly left its first `count` songs in their groups. */
export function keepsGroups(
  before: CatalogueData,
  after: CatalogueData,
  count: number,
  periods?: Periods,
): boolean {
  const getValues = (column?: Column): NumberArray | undefined =>
    column?.type === "number" ? column.values : column?.codes;
  const countCodes = (column?: Column): number =>
    column && column.type !== "number" ? countTexts(column.texts) : 0;
  return (
    haveSameStart(before.soundClusters, after.soundClusters, count) &&
    ["artist", "album", "genres", periods?.column].every((name) => {
      const [earlier, later] = [before, after].map(({ columns }) =>
        columns.find((column) => column.name === name),
      );
      // Codes keep their meaning unless the column was compacted, which leaves it fewer texts.
      return (
        countCodes(later) >= countCodes(earlier) && haveSameStart(getValues(earlier), getValues(later), count)
      );
    })
  );
}
