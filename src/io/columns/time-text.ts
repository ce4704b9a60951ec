// Dates and times as people write them. One with no zone is taken as UTC.

export type DateOrder = "dmy" | "mdy";

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const CLOCK =
  /(?:T|,?\s+(?:at\s+)?)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:Z|UTC|GMT)?\s*(?:([-+])(\d\d):?(\d\d)?)?(?:\s*\(.*\)|\s+UTC)?$/i;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+/i;
const YEAR_FIRST = /^(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})$/;
const YEAR_LAST = /^(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)$/;
const DAY_THEN_NAME = /^(\d{1,2})(?:st|nd|rd|th|\.)?[-\s]?([a-z]{3,9})\.?,?[-\s]?(\d{4}|\d\d)$/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.?\s+(\d{1,2})(?:st|nd|rd|th)?,?\s+(\d{4})$/i;

const parseMonth = (name: string): number => MONTHS.indexOf(name.slice(0, 3).toLowerCase()) + 1;

function toEpochSeconds(yearText: string, month: number, day: number): number {
  const year = Number(yearText) + (yearText.length > 2 ? 0 : Number(yearText) < 69 ? 2000 : 1900);
  const date = new Date(Date.UTC(year, month - 1, day));
  return date.getUTCMonth() === month - 1 && day > 0 ? date.getTime() / 1000 : NaN;
}

function parseDate(text: string, order: DateOrder): number {
  let found = YEAR_FIRST.exec(text);
  if (found) return toEpochSeconds(found[1], +found[2], +found[3]);
  found = YEAR_LAST.exec(text);
  if (found)
    return order === "dmy"
      ? toEpochSeconds(found[4], +found[3], +found[1])
      : toEpochSeconds(found[4], +found[1], +found[3]);
  found = DAY_THEN_NAME.exec(text);
  if (found) return toEpochSeconds(found[3], parseMonth(found[2]), +found[1]);
  found = NAME_THEN_DAY.exec(text);
  return found ? toEpochSeconds(found[3], parseMonth(found[1]), +found[2]) : NaN;
}

/** Seconds since 1970, or NaN. */
export function parseTime(text: string, order: DateOrder): number {
  if (text.length > 80) return NaN;
  const clock = CLOCK.exec(text);
  const day = parseDate(text.slice(0, clock?.index).replace(WEEKDAY, ""), order);
  if (!clock) return day;
  const [, hours, minutes, seconds = "0", half, sign, zoneHours = "0", zoneMinutes = "0"] = clock;
  const hour = half ? (+hours % 12) + (half.toLowerCase() === "p" ? 12 : 0) : +hours;
  if (hour > 24 || +minutes > 59) return NaN;
  const zone = (sign === "-" ? -1 : 1) * (3600 * +zoneHours + 60 * +zoneMinutes);
  return day + 3600 * hour + 60 * +minutes + Number(seconds.replace(",", ".")) - zone;
}

export const isTime = (text: string): boolean =>
  !Number.isNaN(parseTime(text, "dmy")) || !Number.isNaN(parseTime(text, "mdy"));

/** The order that `text` proves, "either" where it matters and is unknown, and undefined where it does not matter. */
export function detectDateOrder(text: string): DateOrder | "either" | undefined {
  const [dayFirst, monthFirst] = [parseTime(text, "dmy"), parseTime(text, "mdy")];
  if (Object.is(dayFirst, monthFirst)) return undefined;
  // Dates with dots always put the day first.
  if (Number.isNaN(monthFirst) || /^\d+\.\d+\./.test(text)) return Number.isNaN(dayFirst) ? "mdy" : "dmy";
  return Number.isNaN(dayFirst) ? "mdy" : "either";
}
