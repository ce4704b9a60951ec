import type { Batch, Table } from "../../formats/table.js";
import { GrowableArray, estimateRows } from "../../columns/growable.js";
import type { DecimalMark } from "../../columns/number-text.js";
import { NumberReader } from "../../columns/numbers.js";
import type { RowLog } from "../../formats/row-log.js";
import type { PlayRoles } from "./roles.js";
import { SongIndex } from "./songs.js";

/** Streaming services count a play from this length on. */
const SHORTEST_PLAY_MS = 30_000;

interface PlayBuilderSettings {
  decimal?: DecimalMark;
  countBy: "song" | "artist";
  mergeNames: boolean;
}

/** The song and the count of each row: what a table of plays and one person's history have in common. */
export class PlayBuilder {
  readonly songs: SongIndex;
  readonly item: GrowableArray<Int32Array>;
  readonly value: GrowableArray<Float32Array>;
  private readonly values: NumberReader | undefined;
  private readonly lengths: NumberReader | undefined;

  constructor(
    table: Table,
    private readonly roles: PlayRoles,
    { decimal, countBy, mergeNames }: PlayBuilderSettings,
  ) {
    this.item = new GrowableArray(Int32Array, estimateRows(table));
    this.value = new GrowableArray(Float32Array, estimateRows(table));
    this.songs = new SongIndex(roles, countBy === "artist", mergeNames);
    this.values = roles.value && new NumberReader(table, [roles.value], decimal);
    this.lengths = roles.msPlayed && new NumberReader(table, [roles.msPlayed], decimal);
  }

  dropOtherEvents(batch: Batch, log: RowLog): void {
    const { page } = this.roles;
    if (page)
      log.skip(
        "not a play",
        batch.drop((row) => batch.text(row, page.at) !== "NextSong"),
      );
  }

  /** Drops the rows that are not listens, and adds the others. */
  append(batch: Batch, log: RowLog): void {
    const { lengths } = this;
    this.songs.dropUnnamed(batch, log);
    if (lengths) {
      lengths.read(batch, log);
      log.skip(
        "played for under 30 s",
        batch.drop((_, at) => lengths.values[at] < SHORTEST_PLAY_MS),
      );
    }
    const values = this.values && readValues(this.values, batch, log);
    const count = batch.rows.length;
    if (values) this.value.extend(count).set(values.subarray(0, count));
    else this.value.extend(count).fill(1);
    this.songs.add(batch, this.item.extend(count));
  }
}

const LARGEST_FLOAT = 3.4e38;
export const fitsFloat = (value: number): boolean => Math.abs(value) <= LARGEST_FLOAT;

function readValues(reader: NumberReader, batch: Batch, log: RowLog): Float64Array {
  reader.read(batch, log);
  const { values } = reader;
  const count = batch.rows.length;
  let kept = 0;
  while (kept < count && fitsFloat(values[kept])) kept++;
  if (kept === count) return values;
  kept = 0;
  batch.drop((_, at) => {
    const value = values[at];
    if (fitsFloat(value)) values[kept++] = value;
    else log.skip(Number.isNaN(value) ? "no value" : "infinite value");
    return !fitsFloat(value);
  });
  return values;
}
