// Whether a column's values bear out the role that its name or its place suggests.
import { columnNames, isIdName, normalizeName } from "../../columns/names.js";
import { parseNumber } from "../../columns/number-text.js";
import {
  type Column,
  type ColumnPicker,
  countDistinct,
  holdsFlags,
  holdsTimes,
} from "../../columns/profile.js";

/** Whether a column says yes or no. Ones and zeros may be counts too, so there the name has to say so. */
export const isYesOrNo = (column: Column): boolean =>
  holdsFlags(column) &&
  (/^[tf]/i.test(column.values[0]) ||
    /^([Ii]s|[Hh]as|[Ww]as)([A-Z]|[_ ])|shuffle|offline|incognito/.test(column.name));

export const namesRating = ({ name }: Column): boolean => /rating|stars|score/i.test(name);

export const namesPlayCount = ({ name }: Column): boolean =>
  /(play|listen|scrobble)(ed)?counts?$|timesplayed$|^(num|n|total)?(plays|listens|scrobbles|streams)$/.test(
    normalizeName(name),
  );

/** How many of the first rows have a value. Players write 0 for a song that has not been rated. */
export function countFilled(column: Column): number {
  return namesRating(column)
    ? column.values.filter((value) => Number(value) !== 0).length
    : column.values.length;
}

/** The free columns that are named like counts or ratings and are not plainly something else, the best name first. */
export function listValueColumns(picker: ColumnPicker): Column[] {
  // "Track Play Count" is one too, but "artist_play_count" describes the artist.
  const isOwnCount = (column: Column): boolean =>
    column.type === "number" && namesPlayCount(column) && !/artist|album|global|avg|mean/i.test(column.name);
  const named = new Set([...picker.listNamed("value"), ...picker.remaining.filter(isOwnCount)]);
  return [...named].filter((column) => !isYesOrNo(column) && column.type !== "time");
}

/** Takes the best named column of counts or ratings, unless another has a value in clearly more rows. */
export function takeValueColumn(picker: ColumnPicker): Column | undefined {
  const named = listValueColumns(picker);
  const numeric = named.filter(({ type }) => type === "number");
  const most = Math.max(0, ...numeric.map(countFilled));
  const best = numeric.find((column) => countFilled(column) >= 0.9 * most) ?? named.at(0);
  // Taken by its name, so that a second column of that name is noticed.
  return (
    best &&
    (picker.takeNamed([normalizeName(best.name)], ({ name }) => name === best.name) ?? picker.take(best))
  );
}

/** Whether a column holds how long each song lasts: the size is right, and a song that comes again keeps its value. */
function holdsLengths(picker: ColumnPicker, { at, values }: Column, song: Column | undefined): boolean {
  const seconds = values.map((value) => parseNumber(value, "point") ?? NaN);
  const fitsUnit = (unit: number): boolean =>
    seconds.filter((each) => each >= 20 * unit && each <= 3600 * unit).length >= 0.9 * seconds.length;
  if (values.length < 3 || !(fitsUnit(1) || fitsUnit(1000))) return false;
  const countRows = (getKey: (row: string[]) => string): number =>
    new Set(picker.table.sample.map(getKey)).size;
  const songAt = song?.at ?? at;
  return countRows((row) => `${row[songAt]}\n${row[at]}`) <= 1.1 * countRows((row) => row[songAt]);
}

/** Dates and large numbers that are about the song or the listener, and not about a play. */
const NOT_PLAY_TIMES = /duration|length|size|ticks|bytes|release|birth|regist|signup|modified|skip/i;

/** Takes a column with a name for the time. Small numbers serve where they count steps, and there are no dates. */
export function takeNamedTime(picker: ColumnPicker, song: Column | undefined): Column | undefined {
  const countsSteps = (column: Column): boolean =>
    column.type === "number" &&
    !(normalizeName(column.name) === "time" && holdsLengths(picker, column, song));
  return picker.takeNamed("time", holdsTimes) ?? picker.takeNamed("time", countsSteps);
}

/** Of the free columns that `fit`, the last that is named for playing, or else the last that may time a play. */
export function findTimeColumn(picker: ColumnPicker, fits: (column: Column) => boolean): Column | undefined {
  const times = picker.remaining.filter(
    (column) => fits(column) && !isIdName(column.name) && !NOT_PLAY_TIMES.test(column.name),
  );
  return times.findLast(({ name }) => /play|listen|scrobbl/i.test(name)) ?? times.at(-1);
}

const NOT_USERS = /album|release|year|platform|device|country|source|context|(type|kind|ur[il]|isrc|mbid)$/;

/** Whether a column that no name gives a role could hold the users. */
export function couldHoldUsers(column: Column): boolean {
  const name = normalizeName(column.name);
  if (column.type === "time" || (holdsTimes(column) && /time|date|played/.test(name))) return false;
  const isTrueOrFalse = holdsFlags(column) && /^[tf]/i.test(column.values[0]);
  return !isTrueOrFalse && !columnNames.label.includes(name) && !NOT_USERS.test(name);
}

/** Whether a column looks like one item's in a wide table: mostly blank or zero, or a few values over and over. */
export function holdsWideCells(column: Column, rows: number): boolean {
  if (column.type !== "number") return column.type === "empty";
  const filled = column.values.filter((value) => Number(value) !== 0).length;
  return (rows >= 4 && filled <= 0.75 * rows) || countDistinct(column) <= Math.min(21, rows / 3);
}
