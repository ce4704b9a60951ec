import type { z } from "zod";
import type { Control } from "../../core/control.js";
import { pluralize } from "../../core/text.js";
import type { Table } from "../formats/table.js";
import { requireRows } from "../columns/growable.js";
import { ColumnPicker, describeRoles } from "../columns/profile.js";
import { openTable } from "./open-table.js";
import type { Source } from "../options.js";
import { readLong } from "./plays/long.js";
import { playsReadOptions, type PlaysSettings } from "./plays/options.js";
import { readInParallel } from "./plays/parallel.js";
import {
  canHoldValues,
  assignRolesByPosition,
  isWide,
  assignRolesByName,
  type PlayRoles,
} from "./plays/roles.js";
import { readWide } from "./plays/wide.js";
import { announceFormat, isAlreadyRead, parseReadOptions } from "./common.js";
import type { Plays } from "../tables.js";

export { playsReadOptions };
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
  const roles = assignRolesByPosition(
    picker,
    { ...named, user: named.user ?? named.playlist },
    settings,
    true,
  );
  checkRoles(picker, roles, settings);
  const { user = picker.all[0], artistId, item = roles.title ? undefined : artistId, ...others } = roles;
  announceFormat(
    table,
    describeRoles({ user, item, ...others }) + (roles.value ? "" : "; each row counts once"),
    control,
  );
  const job = { source, roles: { ...roles, user }, settings };
  return (await readInParallel(table, job, control)) ?? readLong(table, job.roles, settings, control);
}

/**
 * Reads plays or ratings: a table of user, song and perhaps a count and a time, a wide table, an event log or
 * playlists. The format and the columns are detected; `onNotice` hears what was found.
 */
export async function readPlays(source: PlaysSource, options: PlaysReadOptions = {}): Promise<Plays> {
  const [settings, control] = parseReadOptions(playsReadOptions, options, "plays");
  if (isAlreadyRead<Plays>(source, "users", "item")) return source;
  const plays = await readRows(source, settings, control);
  requireRows(plays.user.length, plays);
  return plays;
}

/** Reads pairs of user and song. Any counts and times are passed over, so a row that lacks them is kept. */
export function readPairs(source: PlaysSource, options: PlaysReadOptions = {}): Promise<Plays> {
  return readPlays(source, { ...options, valueColumn: "none", timeColumn: "none" });
}
