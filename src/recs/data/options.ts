import { z } from "zod";
import { OptionError } from "../../core/errors.js";
import { holdoutOption } from "../../core/options.js";
import { detectDateOrder, parseTime } from "../../io/columns/time-text.js";

const file = z.string().min(1).optional().meta({ value: "FILE" });
const limit = z.int().min(1).optional();

/** What the values in a table mean. */
export const valueOptions = z.object({
  explicit: z.boolean().default(false).describe("the values are ratings, not play counts"),
  binary: z.boolean().default(false).describe("count every song that a user has played as one play"),
  scaleTo: z
    .array(z.number().min(-1e6).max(1e6))
    .length(2)
    .optional()
    .describe("min-max scale the counts to this range, such as 1,5, and treat them as ratings"),
});

/** How single plays are weighted and put in sessions. */
export const playOptions = z.object({
  halfLife: z
    .number()
    .positive()
    .max(1e6)
    .optional()
    .meta({ value: "DAYS" })
    .describe("halve a play's weight for each this many days before the latest play"),
  eventWeights: z
    .record(z.string(), z.number().min(-1e6).max(1e6))
    .optional()
    .meta({ value: "TYPE=F" })
    .describe("the weight of each type of event, such as like=3 or skip=-1; other types weigh 1"),
  sessionGap: z
    .number()
    .positive()
    .max(1e9)
    .default(30)
    .meta({ value: "MINUTES" })
    .describe("for the next model, a longer pause between two plays starts a new session"),
});

export const cleaningOptions = z.object({
  mismatches: file.describe("leave out the songs listed here, as in sid_mismatches.txt"),
  acceptedMatches: file.describe("mismatches to keep, as in sid_matches_manually_accepted.txt"),
  minSongs: limit.describe("keep users with at least this many songs"),
  maxSongs: limit.describe("keep users with at most this many songs"),
  minPlays: limit.describe("keep users with at least this many plays in all"),
  maxPlays: limit.describe("keep users with at most this many plays in all"),
  minListeners: limit.describe("keep songs with at least this many listeners"),
  maxListeners: limit.describe("keep songs with at most this many listeners"),
  dropOutliers: z.boolean().default(false).describe("leave out users whose plays per song are extreme"),
});

export const holdOutOptions = z.object({
  holdout: holdoutOption,
  split: z
    .enum(["user", "time", "last", "liang"])
    .default("user")
    .describe(
      "hold out a share of each user's songs, the latest rows, each user's last new song (the default for next), or whole users as Liang and others do",
    ),
  testFrom: z
    .union([z.string().min(1), z.date()])
    .optional()
    .meta({ value: "DATE" })
    .describe(
      "split by time, and test on the rows from this date or time on, such as 2024-06-01 (UTC unless it has a zone)",
    ),
  heldOutUsers: limit.describe(
    "test users of the liang split; as many again are set aside (default: 50,000, or a tenth if fewer)",
  ),
});

export type ValueSettings = z.output<typeof valueOptions>;
export type CleaningSettings = z.output<typeof cleaningOptions>;
export type SplitSettings = z.output<typeof holdOutOptions>;
export type DataSettings = ValueSettings &
  CleaningSettings &
  Partial<SplitSettings & z.output<typeof playOptions> & { shortestPlay: number }>;

const RANGES = [
  ["minSongs", "maxSongs"],
  ["minPlays", "maxPlays"],
  ["minListeners", "maxListeners"],
] as const;

/** In seconds since 1970. NaN unless it is a time that has one reading, which 01/02/2024 has not. */
export function parseTestFrom(date: string | Date): number {
  if (date instanceof Date) return date.getTime() / 1000;
  const order = detectDateOrder(date);
  return order === "either" ? NaN : parseTime(date, order ?? "dmy");
}

/** Fills in what the protocol of Liang and others implies, and refuses settings that contradict each other. */
export function resolveDataSettings<Settings extends DataSettings>(given: Settings): Settings {
  const { explicit, scaleTo, split } = given;
  const isLiang = split === "liang";
  const settings = isLiang ? { minListeners: 200, minSongs: 20, ...given, binary: true } : given;
  const refuse = (isWrong: unknown, option: string, fault: string): void => {
    if (isWrong) throw new OptionError(option, fault);
  };
  const hasRatings = explicit || scaleTo !== undefined;
  refuse(isLiang && hasRatings, "split", "cannot be liang with ratings: that protocol uses binary data.");
  refuse(given.binary && hasRatings, "binary", "applies to play counts, not to ratings. Leave it out.");
  refuse(given.halfLife && hasRatings, "halfLife", "applies to plays, not to ratings. Leave it out.");
  refuse(given.eventWeights && hasRatings, "eventWeights", "applies to plays, not to ratings. Leave it out.");
  refuse(
    given.halfLife && settings.binary,
    "halfLife",
    "has no effect on binary data. Leave one of them out.",
  );
  refuse(scaleTo && scaleTo[0] >= scaleTo[1], "scaleTo", "must rise from low to high, such as 1,5.");
  refuse(given.heldOutUsers && !isLiang, "heldOutUsers", "applies only to the liang split.");
  if (given.testFrom !== undefined) {
    refuse(split !== "time", "testFrom", "applies only to the split by time. Leave out `split`.");
    refuse(
      given.holdout === 0,
      "testFrom",
      "holds rows out, which `holdout: 0` forbids. Leave one of them out.",
    );
    refuse(
      Number.isNaN(parseTestFrom(given.testFrom)),
      "testFrom",
      "must be a date or time such as 2024-06-01 or 2024-06-01T18:00+02:00.",
    );
  }
  refuse(given.acceptedMatches && !given.mismatches, "acceptedMatches", "needs the list of mismatches too.");
  for (const [least, most] of RANGES) {
    const [low = 0, high = Infinity] = [settings[least], settings[most]];
    refuse(high < low, most, `must be at least the minimum, ${low}, but is ${high}.`);
  }
  return settings;
}
