import { IdIndex } from "../../../core/id-index.js";
import type { Batch } from "../../formats/table.js";
import type { Column } from "../../columns/profile.js";
import { addIds, dropBlank, NameMerger, TextBuilder, unquoteIds } from "../../columns/texts.js";
import { isMissingName } from "../../columns/names.js";
import type { RowLog } from "../../formats/row-log.js";
import type { Items, Origin } from "../../tables.js";
import type { PlayRoles } from "./roles.js";

/** The id of a song that a table knows only by its names. */
export const songId = (artist: string, title: string): string => `${artist} - ${title}`;

/** Numbers the songs of a table, and keeps their names. */
export class SongIndex {
  readonly ids = new IdIndex();
  /** The one column that identifies a song; absent where it takes both artist and title. */
  private readonly key: Column | undefined;
  private readonly artist: Column | undefined;
  private readonly title: Column | undefined;
  private readonly isKeyAName: boolean;
  private readonly artists = new TextBuilder(false, isMissingName);
  private readonly titles = new TextBuilder(false, isMissingName);
  private readonly spellings: { artist: NameMerger; title: NameMerger } | undefined;

  constructor({ item, artist, title, artistId }: PlayRoles, byArtist: boolean, mergeNames: boolean) {
    if (byArtist || !(item ?? title)) {
      this.key = artistId ?? artist;
      this.title = artist;
    } else {
      this.key = item ?? (artist ? undefined : title);
      // A lone column called "song" or "track" holds ids as often as titles, so it names nothing.
      this.title = this.key === title ? undefined : title;
    }
    this.artist = artist;
    this.isKeyAName = this.key === undefined || this.key === artist || this.key === title;
    if (mergeNames) this.spellings = { artist: new NameMerger(), title: new NameMerger() };
  }

  /** Drops and counts the rows that name no song. */
  dropUnnamed(batch: Batch, log: RowLog): void {
    const { key, artist, title } = this;
    if (key && key !== artist) unquoteIds(batch, key);
    if (key)
      log.skip(
        key === artist ? "no artist" : "no song",
        dropBlank(batch, key, this.isKeyAName ? isMissingName : undefined),
      );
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
    if (key && !(this.isKeyAName && this.spellings)) addIds(batch, key, ids, out);
    else for (let at = 0; at < rows.length; at++) out[at] = ids.add(this.buildId(batch, rows[at]));
    for (let at = 0; (artist ?? title) && known < ids.size; at++) {
      if (out[at] !== known) continue;
      known++;
      if (artist) this.artists.push(this.readName(batch, rows[at], artist));
      if (title) this.titles.push(this.readName(batch, rows[at], title));
    }
  }

  /** The songs' names, where the table has any. */
  catalogue(origin: Origin): Items | undefined {
    if (!this.artist && !this.title) return undefined;
    const [artists, titles] = [this.artist && this.artists.column, this.title && this.titles.column];
    return { ...origin, skipped: {}, ids: this.ids, artists, titles };
  }

  private readName(batch: Batch, row: number, column: Column): string {
    const text = batch.text(row, column.at);
    return this.spellings?.[column === this.artist ? "artist" : "title"].merge(text) ?? text;
  }

  private buildId(batch: Batch, row: number): string {
    const columns = this.key ? [this.key] : [this.artist, this.title];
    const [first, second] = columns.map((column) => column && this.readName(batch, row, column));
    return second === undefined ? String(first) : songId(String(first), second);
  }
}
