import type { z } from "zod";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { pluralize, quote } from "../../core/text.js";
import type { Table } from "../formats/table.js";
import { requireRows } from "../columns/growable.js";
import { ColumnPicker, describeRoles } from "../columns/profile.js";
import { openTable } from "./open-table.js";
import type { Source } from "../options.js";
import { readLong } from "./plays/long.js";
import { playsReadOptions, type PlaysSettings, type RowsToKeep } from "./plays/options.js";
import { readInParallel } from "./plays/parallel.js";
import {
  canHoldValues,
  assignRolesByPosition,
  isWide,
  assignRolesByName,
  assignOptionalRoles,
  checkGuessedSongs,
  hasSong,
  HISTORY_ADVICE,
  MIN_ROWS_CHECKED,
  type PlayRoles,
  reportValueChoice,
} from "./plays/roles.js";
import { readWide } from "./plays/wide.js";
import { announceFormat, isAlreadyRead, parseReadOptions } from "./common.js";
import type { Plays } from "../tables.js";

export { playsReadOptions };
/** The options of {@link readPlays}. Whatever is not given is detected. */
export type PlaysReadOptions = z.input<typeof playsReadOptions> & Control;
export type PlaysSource = Source | Plays;

function checkRoles(picker: ColumnPicker, roles: PlayRoles, settings: PlaysSettings): void {
  if (settings.countBy === "artist" && !roles.artist && !roles.artistId) {
    throw picker.error("has no column of artists to count by", "Name it with `artistColumn`.");
  }
  if ((settings.playlistsAsUsers || settings.excludePlaylists.length > 0) && !roles.playlist) {
    throw picker.error("has no column of playlists", "Name it with `playlistColumn`.");
  }
}

function readAsWide(table: Table, settings: PlaysSettings, control: Control): Promise<Plays> {
  const picker = new ColumnPicker(table);
  checkRoles(picker, {}, settings);
  const named = picker.takeChosen(settings.userColumn, "userColumn") ?? picker.takeNamed("user");
  if (named) picker.takeRowNumbers();
  const user = named ?? picker.take(picker.all[0]);
  const items = picker.remaining.filter(canHoldValues);
  if (items.length === 0) throw picker.error("has no column of numbers", "Leave out `tableShape`.");
  announceFormat(
    table,
    `${describeRoles({ user })}, and a column for each of ${pluralize(items.length, "item")}`,
    control,
  );
  return readWide(table, user, items, settings, control);
}

async function readRows(source: Source, settings: PlaysSettings, control: Control): Promise<Plays> {
  const table = await openTable(source, settings, control, "plays");
  if (settings.tableShape === "wide") return readAsWide(table, settings, control);
  const picker = new ColumnPicker(table);
  const named = assignRolesByName(picker, settings);
  if (named.user) picker.takeRowNumbers();
  if (!settings.tableShape && !settings.itemColumn && isWide(picker, named))
    return readAsWide(table, settings, control);
  const owner = named.user ?? named.playlist ?? picker.takeNamed("session");
  const required = assignRolesByPosition(picker, { ...named, user: owner }, settings, true);
  const roles = assignOptionalRoles(picker, required, settings);
  checkRoles(picker, roles, settings);
  const { user = picker.all[0], artistId, item = roles.title ? undefined : artistId, ...others } = roles;
  announceFormat(
    table,
    describeRoles({ user, item, ...others, seq: undefined }) + (roles.value ? "" : "; each row counts once"),
    control,
  );
  if (settings.valueColumn === undefined) reportValueChoice(picker, roles.value, control);
  const job = { source, roles: { ...roles, user }, settings };
  const plays =
    (await readInParallel(table, job, control)) ?? (await readLong(table, job.roles, settings, control));
  if (!hasSong(named) && item) checkGuessedSongs(picker, item, plays.items, plays.user.length);
  if (!table.isNamed) return plays;
  const { value, time, title, artist } = roles;
  const used = Object.entries({ user, item, value, time, title, artist });
  const columnNames = Object.fromEntries(
    used.flatMap(([role, column]) => (column ? [[role, column.name]] : [])),
  );
  return { ...plays, columnNames };
}

async function readSource(source: PlaysSource, options: PlaysReadOptions, kept: RowsToKeep): Promise<Plays> {
  const [settings, control] = parseReadOptions(playsReadOptions, options, "plays");
  if (isAlreadyRead<Plays>(source, "users", "item")) return source;
  const plays = await readRows(source, { ...settings, ...kept }, control);
  requireRows(plays.user.length, plays);
  return plays;
}

/**
 * Reads plays or ratings: a table of user, song and perhaps a count and a time, a wide table, an event log or
 * playlists. The format and the columns are detected, and `onNotice` hears what was found.
 *
 * @param source - A path, records, an object of columns, an Arrow table or a data frame.
 * @returns The rows in their order, as typed arrays. With no column of users, each playlist or session is one.
 * @throws {@link InputError} if the data cannot be read, has no usable row, or could mean two things.
 * @example
 * const plays = await readPlays({ user: ["ann", "ben"], song: ["SOS", "SOS"], plays: [3, 1] });
 * console.log(plays.users.size, plays.items.size); // 2 1
 */
export function readPlays(source: PlaysSource, options: PlaysReadOptions = {}): Promise<Plays> {
  return readSource(source, options, {});
}

/** Stops at one person's history, where the plays of many are needed. A few rows are only someone trying a call. */
export function requireSeveralUsers({ source, users, user, playlists }: Plays): void {
  if (users.size > 1 || user.length < MIN_ROWS_CHECKED) return;
  const hasPlaylists = playlists !== undefined && playlists.names.size > 1;
  throw new InputError(
    `All the rows of ${source} belong to ${quote(users.idAt(0))}. ${HISTORY_ADVICE} ` +
      (hasPlaylists
        ? "To learn from their playlists, pass `playlistsAsUsers`."
        : "If other people are in it, pass `userColumn`."),
  );
}

/** Like `readPlays`, but a song that comes again in a playlist keeps each of its rows. */
export function readOrderedPlays(source: PlaysSource, options: PlaysReadOptions = {}): Promise<Plays> {
  return readSource(source, options, { keepsRepeats: true });
}

/**
 * Reads pairs of user and song. Any counts and times are passed over, so a row that lacks them is kept. A caller
 * will match rows in memory to their answers by position, so those are kept even without a user or a song.
 */
export function readPairs(source: PlaysSource, options: PlaysReadOptions = {}): Promise<Plays> {
  const keepsBlanks = typeof source !== "string" && !(source instanceof URL);
  const pairs = { ...options, valueColumn: "none", timeColumn: "none" };
  return readSource(source, pairs, { keepsRepeats: true, keepsBlanks });
}
