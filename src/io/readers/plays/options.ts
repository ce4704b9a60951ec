import { z } from "zod";
import { SHORTEST_PLAY_MS } from "../../limits.js";
import { columnOption, dateOrderOption, mergeNamesOption, tableReadOptions } from "../../options.js";

export const nameColumnOptions = {
  artistColumn: columnOption("column of artist names (default: detected)"),
  titleColumn: columnOption("column of song titles (default: detected)"),
};

/** The options that a table of plays and one person's history share. */
export const songReadOptions = tableReadOptions.extend({
  itemColumn: columnOption("column of song ids, by name or number (default: detected)"),
  valueColumn: columnOption("column of counts or ratings; none counts each row once (default: detected)"),
  ...nameColumnOptions,
  timeColumn: columnOption("column of times, or none (default: detected)"),
  dateOrder: dateOrderOption,
  shortestPlay: z
    .number()
    .min(0)
    .default(SHORTEST_PLAY_MS / 1000)
    .describe(
      "leave out plays of fewer seconds than this, where a column such as ms_played gives their length",
    )
    .meta({ value: "SECONDS" }),
  countBy: z
    .enum(["song", "artist"])
    .default("song")
    .describe("what the items are, in a table that names both"),
  mergeNames: mergeNamesOption,
});

export const playsReadOptions = songReadOptions.extend({
  userColumn: columnOption("column of user ids (default: detected)"),
  playlistColumn: columnOption("column of playlists, or none (default: detected)"),
  positionColumn: columnOption(
    "column that orders each playlist's or session's songs, or none (default: detected)",
  ),
  eventColumn: columnOption("column of event types, such as play or skip, or none (default: detected)"),
  tableShape: z
    .enum(["long", "wide"])
    .optional()
    .describe("long has a row for each play; wide has a row a user and a column an item (default: detected)"),
  excludePlaylists: z
    .array(z.string())
    .default([])
    .describe("leave out the playlists of this name, such as Starred")
    .meta({ repeated: true }),
  playlistsAsUsers: z.boolean().default(false).describe("treat each playlist as a user"),
});

export type PlaysSettings = z.output<typeof playsReadOptions> & RowsToKeep;

export interface RowsToKeep {
  /** Keeps each row of a song that comes again in a playlist. */
  keepsRepeats?: boolean;
  /** Keeps a row with no user or song, whose id is then blank. */
  keepsBlanks?: boolean;
}
