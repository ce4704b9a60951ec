import type { z } from "zod";
import type { Control } from "../../core/control.js";
import { IdIndex } from "../../core/id-index.js";
import { sharedArray } from "../../core/memory.js";
import { EmptyTableError, type Table } from "../formats/table.js";
import { ColumnPicker, describeRoles } from "../columns/profile.js";
import { addIds } from "../columns/texts.js";
import { openTable, scanTable } from "./open-table.js";
import type { Source } from "../options.js";
import { PlayBuilder } from "./plays/builder.js";
import { listenReadOptions } from "./plays/options.js";
import {
  assignRolesByPosition,
  hasSong,
  assignRolesByName,
  type RoleChoices,
  type PlayRoles,
} from "./plays/roles.js";
import { announceFormat, isAlreadyRead, parseReadOptions } from "./common.js";
import type { History } from "../tables.js";

export const historyReadOptions = listenReadOptions;
export type HistoryReadOptions = z.input<typeof historyReadOptions> & Control;
/** An array may also hold bare song ids. */
export type HistorySource = Source | readonly string[] | History;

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
  return assignRolesByPosition(picker, roles, choices, false);
}

async function readSongs(
  table: Table,
  settings: z.output<typeof historyReadOptions>,
  control: Control,
): Promise<History> {
  const picker = new ColumnPicker(table);
  const { user, time, playlist, ...roles } = detectHistoryRoles(picker, settings);
  announceFormat(table, describeRoles(roles), control);
  const listens = new PlayBuilder(table, roles, settings);
  const users = new IdIndex();
  const origin = await scanTable(table, [user, ...Object.values(roles)], settings, control, (batch, log) => {
    listens.dropOtherEvents(batch, log);
    listens.append(batch, log);
    if (user) addIds(batch, user, users, new Int32Array(batch.rows.length));
    if (users.size > 1)
      throw picker.error(
        "holds the plays of more than one user",
        "A history is one person's: keep only their rows.",
      );
  });
  const { ids } = listens.songs;
  const counts = sharedArray(Float32Array, ids.size);
  const isRating = /rating|stars|score/i.test(roles.value?.name ?? "");
  listens.item.values.forEach((song, row) => {
    counts[song] = listens.value.at(row) + (isRating ? 0 : counts[song]);
  });
  return { ...listens.songs.catalogue(origin), ...origin, ids, counts, hasCounts: roles.value !== undefined };
}

/**
 * Reads one person's songs: a list of ids, a table of songs and counts, or an export from Spotify, Last.fm or
 * ListenBrainz. An empty history is not an error.
 */
export async function readHistory(source: HistorySource, options: HistoryReadOptions = {}): Promise<History> {
  const [settings, control] = parseReadOptions(historyReadOptions, options, "a history");
  if (isAlreadyRead<History>(source, "ids", "counts")) return source;
  const rows = Array.isArray(source)
    ? source.map((row: unknown) => (typeof row === "object" ? (row as object) : { item: row }))
    : (source as Source);
  try {
    return await readSongs(await openTable(rows, settings, control, "history"), settings, control);
  } catch (error) {
    if (!(error instanceof EmptyTableError)) throw error;
    return {
      source: error.source,
      format: "empty",
      skipped: {},
      ids: new IdIndex(),
      counts: new Float32Array(0),
      hasCounts: false,
    };
  }
}
