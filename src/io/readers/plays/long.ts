// A table with a row for each play, count or rating.
import type { Control } from "../../../core/control.js";
import { IdIndex } from "../../../core/id-index.js";
import { gather } from "../../../core/memory.js";
import type { Batch, Table } from "../../formats/table.js";
import { GrowableArray, estimateRows, requireRowMemory } from "../../columns/growable.js";
import { NumberReader } from "../../columns/numbers.js";
import type { Column } from "../../columns/profile.js";
import { foldName } from "../../../catalogue/names.js";
import { addIds, cleanIds, dropBlank, reportMergeableNames, TextBuilder } from "../../columns/texts.js";
import { TimeBuilder } from "../../columns/times.js";
import { isMissingName } from "../../columns/names.js";
import { scanTable } from "../open-table.js";
import type { RowLog } from "../../formats/row-log.js";
import { type LogRows, mergeLogRows, mergeSkipped, type Plays } from "../../tables.js";
import { PlayBuilder } from "./builder.js";
import type { PlaysSettings } from "./options.js";
import type { PlayRoles } from "./roles.js";

/** Leaves out a song's second and later rows in one playlist. `song` tells the songs apart. */
function dropPlaylistRepeats(plays: Plays, song: Int32Array): Plays {
  const { user, item, value, time, position, playlists } = plays;
  if (!playlists) return plays;
  const seen = new IdIndex();
  const key = new Int32Array(3);
  const keyBytes = new Uint8Array(key.buffer);
  const kept = new GrowableArray(Int32Array);
  for (let row = 0; row < user.length; row++) {
    key[0] = user[row];
    key[1] = playlists.codes[row];
    key[2] = song[row];
    const size = seen.size;
    if (key[1] < 0 || seen.addBytes(keyBytes, 0, keyBytes.length) === size) kept.push(row);
  }
  const rows = kept.values;
  if (rows.length === user.length) return plays;
  return {
    ...plays,
    skipped: mergeSkipped(plays.skipped, { "repeated in a playlist": user.length - rows.length }),
    user: gather(user, rows),
    item: gather(item, rows),
    value: gather(value, rows),
    time: time && gather(time, rows),
    position: position && gather(position, rows),
    playlists: { names: playlists.names, codes: gather(playlists.codes, rows) },
  };
}

function dropPlaylists(batch: Batch, playlist: Column, settings: PlaysSettings, log: RowLog): void {
  const excluded = new Set(settings.excludePlaylists.map(foldName));
  if (excluded.size > 0) {
    log.skip(
      "excluded playlist",
      batch.drop((row) => excluded.has(foldName(batch.text(row, playlist.at)))),
    );
  }
  if (settings.playlistsAsUsers) log.skip("no playlist", dropBlank(batch, playlist, isMissingName));
}

/** Two people's playlists of the same name are two playlists. */
function addPlaylistUsers(
  batch: Batch,
  user: Column,
  playlist: Column,
  users: IdIndex,
  out: Int32Array,
): void {
  batch.rows.forEach((row, at) => {
    out[at] = users.add(`${batch.text(row, user.at)}/${batch.text(row, playlist.at)}`);
  });
}

export async function readLong(
  table: Table,
  roles: PlayRoles & { user: Column },
  settings: PlaysSettings,
  control: Control,
): Promise<Plays> {
  const { playlist, event } = roles;
  const users = new IdIndex();
  const user = new GrowableArray(Int32Array, estimateRows(table));
  const builder = new PlayBuilder(table, roles, settings);
  const times = roles.time && (await TimeBuilder.create(table, roles.time, settings.dateOrder, control));
  const playlists = playlist && new TextBuilder(false, isMissingName);
  const events = event && new TextBuilder();
  const positions = roles.position && new NumberReader(table, [roles.position], settings.decimal);
  const position = new GrowableArray(Float64Array);
  const seqs = roles.seq && new NumberReader(table, [roles.seq], settings.decimal);
  let logRows: LogRows | undefined;
  // Counted by artist, two songs by one artist in a playlist are not a repeat.
  const songColumn = playlist && settings.countBy === "artist" ? (roles.item ?? roles.title) : undefined;
  const songs = new IdIndex();
  const song = new GrowableArray(Int32Array);

  const wanted = [
    roles.user,
    playlist,
    event,
    times?.wanted,
    positions?.wanted[0],
    seqs?.wanted[0],
    ...builder.wanted,
  ];
  const origin = await scanTable(table, wanted, settings, control, (batch, log) => {
    builder.dropOtherEvents(batch, log);
    if (!settings.keepsBlanks) log.skip("no user", cleanIds(batch, roles.user));
    if (playlist) dropPlaylists(batch, playlist, settings, log);
    builder.append(batch, log);
    const out = user.extend(batch.rows.length);
    if (playlist && playlist !== roles.user && settings.playlistsAsUsers)
      addPlaylistUsers(batch, roles.user, playlist, users, out);
    else addIds(batch, roles.user, users, out);
    times?.append(batch, log);
    if (playlist) playlists?.append(batch, playlist);
    if (event) events?.append(batch, event);
    if (positions) {
      positions.readLeniently(batch);
      position.extend(batch.rows.length).set(positions.values.subarray(0, batch.rows.length));
    }
    if (seqs && times) {
      seqs.readLeniently(batch);
      times.values.subarray(user.length - batch.rows.length).forEach((time, at) => {
        const seq = seqs.values[at];
        if (seq > 0) logRows = mergeLogRows(logRows, { first: seq, last: seq, time });
      });
    }
    if (songColumn) {
      for (const row of batch.rows)
        song.push(songs.add(`${builder.item.at(song.length)} ${batch.text(row, songColumn.at)}`));
    }
    requireRowMemory(table.source, user.length, 12 + (times ? 8 : 0));
  });

  const plays: Plays = {
    ...origin,
    users,
    items: builder.songs.ids,
    user: user.values,
    item: builder.item.values,
    value: builder.value.values,
  };
  const catalogue = builder.songs.catalogue(origin);
  if (times) plays.time = times.values;
  if (logRows) plays.logRows = logRows;
  if (playlists) plays.playlists = playlists.column;
  if (events) plays.events = events.column;
  if (positions) plays.position = position.values;
  if (catalogue) plays.catalogue = catalogue;
  if (builder.songs.isKeyedByName && !settings.mergeNames)
    reportMergeableNames(plays.items, "names", table.source, control);
  return roles.value || roles.page || roles.msPlayed || event || settings.keepsRepeats
    ? plays
    : dropPlaylistRepeats(plays, songColumn ? song.values : plays.item);
}
