// Plays by the hour and weekday of a time zone.
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { OptionError } from "../../core/errors.js";
import { quote } from "../../core/text.js";

export interface PlayTimes {
  timeZone: string;
  /** ISO 8601, in UTC. */
  first: string;
  last: string;
  /** Rows in each hour from midnight, and on each day from Monday. */
  hours: number[];
  weekdays: number[];
}

const HOUR = 3600;
const DAY = 24 * HOUR;
/** The range of a `Date`, less a few days for the offset. */
const MAX_SECONDS = 8.6e12;

/** "UTC+4", "-03:30" or "GMT" as seconds east of Greenwich. */
function parseOffset(text: string): number | undefined {
  const match = /^(?:UTC|GMT)?(?:([+\-−])([01]?\d)(?::?([0-5]\d))?(?::(\d\d))?)?$/i.exec(text);
  if (!match) return undefined;
  const [, sign = "+", hours = 0, minutes = 0, seconds = 0] = match;
  return (sign === "+" ? 1 : -1) * (Number(hours) * HOUR + Number(minutes) * 60 + Number(seconds));
}

/** Gives the zone's offset at each moment. Throws if there is no such zone. */
export function createOffsetLookup(timeZone: string): (time: number) => number {
  const fixed = parseOffset(timeZone);
  if (fixed !== undefined) return () => fixed;
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  } catch {
    throw new OptionError("timeZone", `must be like Europe/Paris or UTC+4, but is ${quote(timeZone)}.`);
  }
  const lookUp = (time: number): number =>
    parseOffset(
      format
        .format(1000 * time)
        .split(" ")
        .at(-1) ?? "",
    ) ?? 0;
  // A look-up takes microseconds, so only the days on which the clocks change get one for each row.
  const byDay = new Map<number, number>();
  const findDayOffset = (day: number): number => {
    if (!byDay.has(day)) byDay.set(day, lookUp(day * DAY));
    return byDay.get(day) ?? 0;
  };
  return (time) => {
    const day = Math.floor(time / DAY);
    const offset = findDayOffset(day);
    return offset === findDayOffset(day + 1) ? offset : lookUp(time);
  };
}

export function countTimes({
  times,
  timeZone,
}: {
  times: Float64Array;
  timeZone: string;
}): PlayTimes | undefined {
  const offsetAt = createOffsetLookup(timeZone);
  const [hours, weekdays] = [24, 7].map((length) => new Array<number>(length).fill(0));
  let [first, last] = [Infinity, -Infinity];
  for (const time of times) {
    if (!(Math.abs(time) < MAX_SECONDS)) continue;
    first = Math.min(first, time);
    last = Math.max(last, time);
    const local = time + offsetAt(time);
    const day = Math.floor(local / DAY);
    hours[Math.floor((local - day * DAY) / HOUR)]++;
    // Day 0, 1 January 1970, was a Thursday.
    weekdays[((day % 7) + 10) % 7]++;
  }
  if (first > last) return undefined;
  const spell = (time: number): string => new Date(1000 * time).toISOString();
  return { timeZone, first: spell(first), last: spell(last), hours, weekdays };
}

/** Undefined where no row has a time. */
export function summariseTimes(
  times: Float64Array,
  timeZone: string,
  control: Control,
): Promise<PlayTimes | undefined> {
  return runTask({ module: import.meta.url, run: countTimes }, { times, timeZone }, control);
}
