// The one rule for paths: which audio file an id, or another table's path, stands for.
import type { IdIndex } from "../core/id-index.js";

export const AUDIO_PATH = /\.(wav|aif[fc]?|au|mp[234]|flac|og[ga]|opus|m4[abp]|aac|wma|wv|ape)$/i;
const AMBIGUOUS = -2;

/** An id's path without the extension, then each shorter ending of it: "a/007.mp3" gives "a/007" and "7". */
function listEndings(id: string): string[] {
  const parts = id
    .normalize("NFC")
    .replace(AUDIO_PATH, "")
    .split(/[/\\]/)
    .filter((part) => part !== ".");
  return parts.map((_, at) =>
    parts
      .slice(at)
      .join("/")
      .replace(/^0+(?=\d+$)/, ""),
  );
}

function indexKeys(keysOfRows: Iterable<[number, string[]]>): Map<string, number> {
  const rows = new Map<string, number>();
  for (const [row, keys] of keysOfRows)
    for (const key of keys) rows.set(key, rows.has(key) ? AMBIGUOUS : row);
  return rows;
}

/**
 * Gives a function that finds the row of the file that a path names, or −1. One path may be the ending of the
 * other, whatever the extensions, so that "blues.00000.wav" names "blues/blues.00000.mp3". A name that could
 * mean several files matches none.
 */
export function indexPaths(files: readonly [row: number, path: string][]): (path: string) => number {
  const endingsOfRows = files.map(([row, path]): [number, string[]] => [row, listEndings(path)]);
  const byEnding = indexKeys(endingsOfRows);
  const byWholePath = indexKeys(endingsOfRows.map(([row, endings]) => [row, endings.slice(0, 1)]));
  return (path) => {
    const endings = listEndings(path);
    const candidates = [
      byWholePath.get(endings[0]),
      byEnding.get(endings[0]),
      ...endings.map((ending) => byWholePath.get(ending)),
    ];
    return Math.max(-1, candidates.find((row) => row !== undefined) ?? -1);
  };
}

/** For each file, its position in `others`, or −1. Equal ids match first. A file that several name matches none. */
export function matchFileIds(fileIds: readonly string[], others: IdIndex): Int32Array {
  const positions = Int32Array.from(fileIds, (id) => others.indexOf(id));
  const taken = new Set(positions);
  if (!taken.has(-1)) return positions;
  const findRow = indexPaths([...fileIds.entries()].filter(([row]) => positions[row] < 0));
  for (let position = 0; position < others.size; position++) {
    const row = taken.has(position) ? -1 : findRow(others.idAt(position));
    if (row < 0 || positions[row] === AMBIGUOUS) continue;
    positions[row] = positions[row] === -1 ? position : AMBIGUOUS;
  }
  return positions.map((position) => Math.max(-1, position));
}

/** A song's audio file: the one that the catalogue gives, or its id where that is the path of one. */
export const findFile = ({ item, file }: { item: string; file?: string }): string | undefined =>
  file ?? (AUDIO_PATH.test(item) ? item : undefined);
