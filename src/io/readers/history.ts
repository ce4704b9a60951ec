import type { z } from "zod";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { gather, sharedArray } from "../../core/memory.js";
import { quote } from "../../core/text.js";
import { EmptyTableError, type Table } from "../formats/table.js";
import { type Column, ColumnPicker, describeRoles } from "../columns/profile.js";
import { TimeBuilder } from "../columns/times.js";
import { addIds } from "../columns/texts.js";
import { SAMPLE_ROWS } from "../limits.js";
import { openTable, scanTable } from "./open-table.js";
import type { Source } from "../options.js";
import { PlayBuilder } from "./plays/builder.js";
import { countFilled, namesPlayCount, namesRating } from "./plays/evidence.js";
import { songReadOptions } from "./plays/options.js";
import {
  assignRolesByPosition,
  checkGuessedSongs,
  hasSong,
  assignRolesByName,
  type RoleChoices,
  type PlayRoles,
  reportValueChoice,
} from "./plays/roles.js";
import { announceFormat, isAlreadyRead, parseReadOptions } from "./common.js";
import type { History } from "../tables.js";

export const historyReadOptions = songReadOptions;
/** The options of {@link readHistory}. Whatever is not given is detected. */
export type HistoryReadOptions = z.input<typeof historyReadOptions> & Control;
/** An array may also hold bare song ids. */
export type HistorySource = Source | readonly string[] | History;

export type HistorySettings = z.output<typeof historyReadOptions>;

/** The roles that the names and contents of the columns show. */
function detectHistoryRoles(picker: ColumnPicker, choices: RoleChoices): PlayRoles {
  const roles = assignRolesByName(picker, choices);
  if (!hasSong(roles)) roles.item = picker.takeNamed("id");
  roles.title ??= picker.takeNamed(["name"]);
  const [first, second, third] = picker.remaining;
  if (!picker.table.isNamed && !hasSong(roles) && second) {
    const isOnePerson = new Set(first.values).size === 1 && !first.values[0].includes(" ");
    const holdsIds = second.values.every((value) => /^\S*\d\S*$/.test(value));
    if (isOnePerson && holdsIds && (third || second.type === "text")) roles.user = picker.take(first);
    else if (second.type === "text" && !holdsIds)
      [roles.artist, roles.title] = [picker.take(first), picker.take(second)];
  }
  return roles;
}

/** A library has columns for plays and ratings even where its owner has next to none. Its songs then count once. */
function isUnused(value: Column, { sample }: Table): boolean {
  if (value.type !== "number") return true;
  if (namesRating(value)) return 2 * countFilled(value) < sample.length;
  return (
    namesPlayCount(value) &&
    sample.length < SAMPLE_ROWS / 10 &&
    value.values.every((each) => Number(each) === 0)
  );
}

/** Times only order a history, so dates that could mean two things do not stop it. */
async function createTimeBuilder(
  table: Table,
  column: Column,
  settings: HistorySettings,
  control: Control,
): Promise<TimeBuilder | undefined> {
  try {
    return await TimeBuilder.create(table, column, settings.dateOrder, control);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    control.onNotice?.(`${error.message} Until then, the songs are taken in row order.`);
    return undefined;
  }
}

/** The rows from oldest to newest. A row with no time stays beside the one above it. */
function sortByTime(times: Float64Array): Int32Array {
  let last = times.find((time) => !Number.isNaN(time)) ?? 0;
  const filled = times.map((time) => (last = Number.isNaN(time) ? last : time));
  // Many exports list the newest first, and then so do their rows of equal time.
  const direction = filled[0] > last ? -1 : 1;
  return Int32Array.from(filled.keys()).sort((a, b) => filled[a] - filled[b] || direction * (a - b));
}

export async function readHistoryTable(
  table: Table,
  settings: HistorySettings,
  control: Control,
): Promise<History> {
  const picker = new ColumnPicker(table);
  const named = detectHistoryRoles(picker, settings);
  const { user, time, playlist, ...roles } = assignRolesByPosition(picker, named, settings, false);
  const isGuess = settings.valueColumn === undefined;
  const unused = isGuess && roles.value && isUnused(roles.value, table) ? roles.value : undefined;
  if (unused) roles.value = undefined;
  announceFormat(table, describeRoles(roles), control);
  if (unused) control.onNotice?.(`Counted each row once, since few have a number in ${quote(unused.name)}.`);
  else if (isGuess) reportValueChoice(picker, roles.value, control);
  const dropsUnplayed = roles.value && namesPlayCount(roles.value);
  const builder = new PlayBuilder(table, roles, { ...settings, dropsUnplayed });
  const users = new IdIndex();
  const times = time && (await createTimeBuilder(table, time, settings, control));
  const origin = await scanTable(
    table,
    [user, times?.wanted, ...builder.wanted],
    settings,
    control,
    (batch, log) => {
      builder.dropOtherEvents(batch, log);
      builder.append(batch, log);
      times?.append(batch, log);
      if (user) addIds(batch, user, users, new Int32Array(batch.rows.length));
      if (users.size > 1)
        throw picker.error(
          "holds the plays of more than one user",
          "A history is one person's: keep only their rows.",
        );
    },
  );
  const { ids } = builder.songs;
  if (!hasSong(named) && roles.item) checkGuessedSongs(picker, roles.item, ids, builder.item.length);
  const counts = sharedArray(Float32Array, ids.size);
  const isRating = roles.value && namesRating(roles.value);
  builder.item.values.forEach((song, row) => {
    counts[song] = builder.value.at(row) + (isRating ? 0 : counts[song]);
  });
  const hasCounts = roles.value !== undefined;
  const history = { ...builder.songs.catalogue(origin), ...origin, ids, counts, hasCounts };
  if (!times) return { ...history, sequence: builder.item.values.slice() };
  // A playlist's order is its own, whenever its songs were added.
  const order = playlist ? Int32Array.from(times.values.keys()) : sortByTime(times.values);
  return { ...history, sequence: gather(builder.item.values, order), time: gather(times.values, order) };
}

/** Makes rows of the bare ids in an array. */
export const toHistoryRows = (source: Exclude<HistorySource, History>): Source =>
  Array.isArray(source)
    ? source.map((row: unknown) => (typeof row === "object" ? (row as object) : { item: row }))
    : (source as Source);

export const createEmptyHistory = (source: string): History => ({
  source,
  format: "empty",
  skipped: {},
  ids: new IdIndex(),
  counts: new Float32Array(0),
  hasCounts: false,
});

/**
 * Reads one person's songs: a list of ids, a table of songs and counts, a playlist, or an export from a service
 * such as Spotify, Apple Music, YouTube Music, Last.fm or ListenBrainz.
 *
 * @param source - A path, an array of song ids or records, or any other table.
 * @returns Each song once, with its count, and the order in which they were played. An empty source has no songs.
 * @throws {@link InputError} if the data cannot be read, or holds the plays of several users.
 * @example
 * const history = await readHistory([{ artist: "Abba", title: "SOS", plays: 3 }]);
 * console.log([...history.ids]); // ["Abba - SOS"]
 */
export async function readHistory(source: HistorySource, options: HistoryReadOptions = {}): Promise<History> {
  const [settings, control] = parseReadOptions(historyReadOptions, options, "a history");
  if (isAlreadyRead<History>(source, "ids", "counts")) return source;
  try {
    return await readHistoryTable(
      await openTable(toHistoryRows(source), settings, control, "history"),
      settings,
      control,
    );
  } catch (error) {
    if (!(error instanceof EmptyTableError)) throw error;
    return createEmptyHistory(error.source);
  }
}
