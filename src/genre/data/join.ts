// Joins by track id: labels and groups to features, and feature sets to each other.
import { InputError } from "../../core/errors.js";
import type { IdIndex } from "../../core/id-index.js";
import { gather, sharedArray } from "../../core/memory.js";
import { quote } from "../../core/text.js";
import { type Features, mergeSkipped, type TextColumn } from "../../io/tables.js";
import type { FeatureRows } from "../../io/readers/features.js";

interface Keyed {
  source: string;
  ids: IdIndex;
  rowIds?: TextColumn;
}

export const NOT_IN_FIRST_SET = "not in the first set";

/** Either table may be empty, since readers keep only the rows that can match. */
export function nothingInCommon(left: Keyed, right: Keyed): InputError {
  const samples = [right, left]
    .filter(({ ids }) => ids.size > 0)
    .map(({ source, ids, rowIds }) => ({ source, id: (rowIds?.names ?? ids).idAt(0) }));
  const bySong = samples.find(({ id }) => /^SO[0-9A-Z]{16}$/.test(id));
  const advice = bySong
    ? `${bySong.source} has song ids (SO…), and features and genres go by track id (TR…). unique_tracks.txt maps one to the other.`
    : `${samples.map(({ source, id }) => `${source} has ids such as ${quote(id)}. `).join("")}` +
      `Check that the files belong together, or name the features' ids with \`idColumn\`.`;
  return new InputError(`No track id in ${right.source} occurs in ${left.source}. ${advice}`);
}

/** For each row of `left`, its row in `right` or −1. At least one must match. */
export function matchRows(left: Keyed, right: Keyed): Int32Array {
  const byId = (left.rowIds?.names ?? left.ids).positionsIn(right.ids);
  const positions = left.rowIds ? gather(byId, left.rowIds.codes) : byId;
  if (positions.some((position) => position >= 0)) return positions;
  throw nothingInCommon(left, right);
}

/** `column` at `positions`; a position of −1 has nothing. */
export function alignText({ names, codes }: TextColumn, positions: Int32Array): TextColumn {
  const aligned = sharedArray(Int32Array, positions.length);
  for (let row = 0; row < aligned.length; row++)
    aligned[row] = positions[row] < 0 ? -1 : codes[positions[row]];
  return { names, codes: aligned };
}

function alignNumbers(column: Float32Array, positions: Int32Array): Float32Array {
  const aligned = sharedArray(Float32Array, positions.length);
  for (let row = 0; row < aligned.length; row++)
    aligned[row] = positions[row] < 0 ? NaN : column[positions[row]];
  return aligned;
}

/** Feature sets side by side, on the first one's rows. */
export interface JoinedFeatures extends FeatureRows {
  /** 1 for each row that some set lacks. */
  isIncomplete: Uint8Array;
}

/** A name that an earlier set has taken gets its own set's number: the second set's `mean` becomes `mean#2`. */
export function joinFeatures([first, ...others]: FeatureRows[]): JoinedFeatures {
  const joined = { ...first, isIncomplete: new Uint8Array(first.ids.size) };
  for (const [at, other] of others.entries()) {
    const positions = matchRows(first, other);
    positions.forEach((position, row) => (joined.isIncomplete[row] |= Number(position < 0)));
    const taken = new Set(joined.names);
    const texts = [...other.text].map(([name, column]) => [name, alignText(column, positions)] as const);
    const unused = other.ids.size - new Set(positions.filter((position) => position >= 0)).size;
    joined.names = joined.names.concat(
      other.names.map((name) => (taken.has(name) ? `${name}#${at + 2}` : name)),
    );
    joined.columns = joined.columns.concat(other.columns.map((column) => alignNumbers(column, positions)));
    joined.text = new Map([...texts, ...joined.text]);
    joined.labels ??= other.labels && alignText(other.labels, positions);
    joined.skipped = mergeSkipped(
      joined.skipped,
      prefixed(`feature set ${at + 2}`, mergeSkipped(other.skipped, { [NOT_IN_FIRST_SET]: unused })),
    );
  }
  return joined;
}

/** Counts from another file, told apart from the features' own. */
export function prefixed(file: string, skipped: Features["skipped"]): Features["skipped"] {
  return Object.fromEntries(Object.entries(skipped).map(([reason, count]) => [`${file}: ${reason}`, count]));
}
