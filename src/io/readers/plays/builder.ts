// The song and the count of each row: what a table of plays and one person's history have in common.
import { IdIndex } from "../../../core/id-index.js";
import { estimateRows, GrowableArray } from "../../columns/growable.js";
import { isMissingName } from "../../columns/names.js";
import type { DecimalMark } from "../../columns/number-text.js";
import { NumberReader } from "../../columns/numbers.js";
import type { Column } from "../../columns/profile.js";
import { addIds, cleanIds, dropBlank, NameMerger, TextBuilder } from "../../columns/texts.js";
import { TextBuffer } from "../../formats/batch-writer.js";
import type { RowLog } from "../../formats/row-log.js";
import type { Batch, ColumnRequest, Table } from "../../formats/table.js";
import type { Items, Origin } from "../../tables.js";
import type { PlayRoles } from "./roles.js";

/** A song with no id is known as "Artist - Title". */
const NAME_SEPARATOR = " - ";

/** Numbers the songs of a table, and keeps their names. */
class SongIndex {
  readonly ids = new IdIndex();
  /** The one column that identifies a song; absent where it takes both artist and title. */
  private readonly key: Column | undefined;
  private readonly artist: Column | undefined;
  private readonly title: Column | undefined;
  private readonly isKeyAName: boolean;
  private readonly artists = new TextBuilder(false, isMissingName);
  private readonly titles = new TextBuilder(false, isMissingName);
  private readonly file: Column | undefined;
  private readonly files = new TextBuilder(false, isMissingName);
  private readonly joined = new TextBuffer();
  private readonly mergers: { artist: NameMerger; title: NameMerger } | undefined;

  constructor({ item, artist, title, artistId, file }: PlayRoles, byArtist: boolean, mergeNames: boolean) {
    if (byArtist || !(item ?? title)) {
      this.key = artistId ?? artist;
      this.title = artist;
    } else {
      this.key = item ?? (artist ? undefined : title);
      this.file = file;
      // A lone column called "song" or "track" holds ids as often as titles, so it names nothing.
      this.title = this.key === title ? undefined : title;
    }
    this.artist = artist;
    this.isKeyAName = this.key === undefined || this.key === artist || this.key === title;
    if (mergeNames) this.mergers = { artist: new NameMerger(), title: new NameMerger() };
  }

  /** Drops and counts the rows that name no song. */
  dropUnnamed(batch: Batch, log: RowLog): void {
    const { key, artist, title } = this;
    if (key && key === artist) log.skip("no artist", dropBlank(batch, key, isMissingName));
    else if (key) log.skip("no song", cleanIds(batch, key, this.isKeyAName ? isMissingName : undefined));
    else if (artist && title) {
      log.skip("no song", dropBlank(batch, title, isMissingName));
      log.skip("no artist", dropBlank(batch, artist, isMissingName));
    }
  }

  /** Writes the position of each row's song to `out`. */
  add(batch: Batch, out: Int32Array): void {
    const { key, artist, title, ids } = this;
    const { rows } = batch;
    let known = ids.size;
    if (key && !(this.isKeyAName && this.mergers)) addIds(batch, key, ids, out);
    else if (artist && title && !this.mergers) this.addJoinedNames(batch, artist, title, out);
    else for (let at = 0; at < rows.length; at++) out[at] = ids.add(this.buildId(batch, rows[at]));
    for (let at = 0; (artist ?? title ?? this.file) && known < ids.size; at++) {
      if (out[at] !== known) continue;
      known++;
      if (artist) this.artists.push(this.readName(batch, rows[at], artist));
      if (title) this.titles.push(this.readName(batch, rows[at], title));
      if (this.file) this.files.push(batch.text(rows[at], this.file.at));
    }
  }

  /** The songs' names, where the table has any. */
  catalogue(origin: Origin): Items | undefined {
    if (!this.artist && !this.title && !this.file) return undefined;
    const [artists, titles] = [this.artist && this.artists.column, this.title && this.titles.column];
    return {
      ...origin,
      skipped: {},
      ids: this.ids,
      artists,
      titles,
      ...(this.file && { files: this.files.column }),
    };
  }

  /** Whether songs are told apart by names that include the artist's, so that two spellings are two songs. */
  get isKeyedByName(): boolean {
    return this.isKeyAName && this.artist !== undefined;
  }

  /** Joins the names as bytes, which spares three strings a row. */
  private addJoinedNames(batch: Batch, artist: Column, title: Column, out: Int32Array): void {
    const { joined } = this;
    const { bytes, rows, capacity } = batch;
    const bounds = new Int32Array(2 * capacity);
    joined.length = 0;
    for (const row of rows) {
      bounds[2 * row] = joined.length;
      joined.appendBytes(bytes, batch.start(row, artist.at), batch.end(row, artist.at));
      joined.appendText(NAME_SEPARATOR);
      joined.appendBytes(bytes, batch.start(row, title.at), batch.end(row, title.at));
      bounds[2 * row + 1] = joined.length;
    }
    addIds({ bytes: joined.bytes, bounds, width: 1, rows }, { at: 0 }, this.ids, out);
  }

  private readName(batch: Batch, row: number, column: Column): string {
    const text = batch.text(row, column.at);
    return this.mergers?.[column === this.artist ? "artist" : "title"].merge(text) ?? text;
  }

  private buildId(batch: Batch, row: number): string {
    const columns = this.key ? [this.key] : [this.artist, this.title];
    const [first, second] = columns.map((column) => column && this.readName(batch, row, column));
    return second === undefined ? String(first) : `${first}${NAME_SEPARATOR}${second}`;
  }
}

interface PlayBuilderSettings {
  decimal?: DecimalMark;
  countBy: "song" | "artist";
  mergeNames: boolean;
  shortestPlay: number;
  /** True for a library, which lists with a count of 0 or none the songs that were never played. */
  dropsUnplayed?: boolean;
  keepsBlanks?: boolean;
}

export class PlayBuilder {
  readonly songs: SongIndex;
  readonly item: GrowableArray<Int32Array>;
  readonly value: GrowableArray<Float32Array>;
  private readonly values: NumberReader | undefined;
  private readonly lengths: NumberReader | undefined;

  constructor(
    table: Table,
    private readonly roles: PlayRoles,
    private readonly settings: PlayBuilderSettings,
  ) {
    const { decimal, countBy, mergeNames } = settings;
    this.item = new GrowableArray(Int32Array, estimateRows(table));
    this.value = new GrowableArray(Float32Array, estimateRows(table));
    this.songs = new SongIndex(roles, countBy === "artist", mergeNames);
    this.values = roles.value && new NumberReader(table, [roles.value], decimal);
    this.lengths = roles.msPlayed && new NumberReader(table, [roles.msPlayed], decimal);
  }

  /** The columns to request from the table. */
  get wanted(): (ColumnRequest | undefined)[] {
    const { item, artist, title, artistId, file, page } = this.roles;
    return [item, artist, title, artistId, file, page, this.values?.wanted[0], this.lengths?.wanted[0]];
  }

  dropOtherEvents(batch: Batch, log: RowLog): void {
    const { page } = this.roles;
    if (page)
      log.skip(
        "not a play",
        batch.drop((row) => batch.text(row, page.at) !== "NextSong"),
      );
  }

  /** Drops the rows that are not plays, and adds the others. */
  append(batch: Batch, log: RowLog): void {
    const { lengths } = this;
    const { shortestPlay, dropsUnplayed = false } = this.settings;
    if (!this.settings.keepsBlanks) this.songs.dropUnnamed(batch, log);
    if (lengths) {
      lengths.read(batch, log);
      log.skip(
        `played for under ${shortestPlay} s`,
        batch.drop((_, at) => lengths.values[at] < 1000 * shortestPlay),
      );
    }
    const values = this.values && readValues(this.values, batch, log, dropsUnplayed);
    const count = batch.rows.length;
    if (values) this.value.extend(count).set(values.subarray(0, count));
    else this.value.extend(count).fill(1);
    this.songs.add(batch, this.item.extend(count));
  }
}

const LARGEST_FLOAT = 3.4e38;
export const fitsFloat = (value: number): boolean => Math.abs(value) <= LARGEST_FLOAT;

function readValues(reader: NumberReader, batch: Batch, log: RowLog, dropsUnplayed: boolean): Float64Array {
  reader.read(batch, log);
  const { values } = reader;
  const count = batch.rows.length;
  let kept = 0;
  while (kept < count && fitsFloat(values[kept])) kept++;
  if (kept === count && !dropsUnplayed) return values;
  kept = 0;
  batch.drop((_, at) => {
    const value = values[at];
    if (dropsUnplayed && !value) log.skip("never played");
    else if (!fitsFloat(value)) log.skip(Number.isNaN(value) ? "no value" : "infinite value");
    else {
      values[kept++] = value;
      return false;
    }
    return true;
  });
  return values;
}
