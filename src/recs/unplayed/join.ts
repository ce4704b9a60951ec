// Which row of the features belongs to which song.
import { stat } from "node:fs/promises";
import { type Control, startTimer } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import type { IdIndex } from "../../core/id-index.js";
import { gather, sequence, sharedArray } from "../../core/memory.js";
import { pluralize, quote } from "../../core/text.js";
import { findMsdFiles } from "../../io/sources/msd/folder.js";
import { readMismatches } from "../../io/sources/msd/mismatches.js";
import {
  readTrackSongs,
  type TrackSource,
  findTrackSource,
  mapSongsToTracks,
} from "../../io/sources/msd/tracks.js";
import { type Features, mergeSkipped, type Skipped } from "../../io/tables.js";
import { countNonZero, concatPositions, positionsWhere } from "../data/numbering.js";
import type { CleaningSettings } from "../data/options.js";
import type { PreparedPlays } from "../data/prepare.js";
import { identifySongs, readSongFeatures, type SongFeatures } from "./audio.js";
import type { UnplayedResult } from "./result.js";
import type { UnplayedSettings } from "./options.js";

/** Too few songs have both plays and features. A study goes on without them; training stops. */
export class TooFewSongs extends InputError {}

const MIN_JOINED_SONGS = 50;

export interface MatchedFeatures extends SongFeatures {
  /** For each of the model's songs, its row of features, or −1. */
  rowOfSong: Int32Array;
  /** The songs that nobody has played, and the row of each. */
  unplayed: { ids: IdIndex; rows: Int32Array };
  summary: UnplayedResult["data"];
  seconds: number;
}

export type JoinSettings = UnplayedSettings & CleaningSettings & { strict: boolean };

/** Song `songs.idAt(s)` has the row `rowOf[s]`, or none where that is −1. */
type SongRows = { songs: IdIndex; rowOf: Int32Array; skipped: Skipped };

async function resolveTrackSource(tracks: TrackSource, control: Control): Promise<TrackSource> {
  if (typeof tracks !== "string" || !(await stat(tracks).catch(() => undefined))?.isDirectory())
    return tracks;
  const source = findTrackSource(await findMsdFiles(tracks, control));
  if (source) return source;
  throw new InputError(
    `${tracks} has neither unique_tracks.txt nor the main/ files. Pass a table of track_id and song_id as \`tracks\`.`,
  );
}

function mapSongsToRows({ ids }: Features, bridge?: Awaited<ReturnType<typeof readTrackSongs>>): SongRows {
  if (!bridge) return { songs: ids, rowOf: sequence(ids.size), skipped: {} };
  const rowOf = mapSongsToTracks(bridge, ids);
  const withSong = countNonZero(
    ids.positionsIn(bridge.tracks).map((at) => Number(at >= 0 && bridge.songByTrack[at] >= 0)),
  );
  const skipped = {
    "no song for the track": ids.size - withSong,
    "another track of the same song": withSong - countNonZero(rowOf.map((row) => row + 1)),
  };
  return { songs: bridge.songs, rowOf, skipped };
}

function tooFewSongsError(
  { count, kept }: { count: number; kept: number },
  features: Features,
  { dataset }: PreparedPlays,
  hasTracks: boolean,
): TooFewSongs {
  const [ours, theirs] = [features.ids.idAt(0), dataset.items.idAt(0)];
  if (count > 0) {
    const cleaning = kept < count ? `, of which cleaning kept ${kept}` : "";
    return new TooFewSongs(
      `Only ${pluralize(count, "song")} of ${dataset.summary.source} ${count === 1 ? "has" : "have"} features in ${features.source}${cleaning}, ` +
        `and placing unplayed songs needs ${MIN_JOINED_SONGS} to learn from. Use features that cover more of the played songs${kept < count ? ", or looser filters" : ""}.`,
    );
  }
  const remedy =
    features.extractors && !hasTracks
      ? "Name each file for its song's id, or tag the files and give the songs' artists and titles with `items`."
      : hasTracks
        ? "Check that `tracks` lists these tracks and songs."
        : ours.startsWith("TR") && theirs.startsWith("SO")
          ? 'Those are track ids and song ids: pass `tracks: "unique_tracks.txt"`.'
          : "Name the features' column of ids with `featureIdColumn`, or link the two with `tracks`.";
  return new TooFewSongs(
    `No song of ${dataset.summary.source} has features in ${features.source}: the plays have ids such as ` +
      `${quote(theirs)}, and the features ${quote(ours)}. ${remedy}`,
  );
}

function countMissingValues({ columns }: Features, rows: Int32Array): number {
  const isKept = new Uint8Array(columns[0].length);
  for (const row of rows) isKept[row] = 1;
  let missing = 0;
  for (const column of columns) {
    for (let row = 0; row < column.length; row++) if (Number.isNaN(column[row])) missing += isKept[row];
  }
  return missing;
}

export async function joinSongFeatures(
  source: NonNullable<UnplayedSettings["features"]>,
  prepared: PreparedPlays,
  settings: JoinSettings,
  control: Control,
): Promise<MatchedFeatures> {
  const elapsed = startTimer();
  const { featureIdColumn: idColumn, tracks, mismatches, acceptedMatches, strict } = settings;
  const table = await readSongFeatures(source, { table: { idColumn, strict }, audio: settings }, control);
  const bridge =
    tracks === undefined
      ? undefined
      : await readTrackSongs(await resolveTrackSource(tracks, control), undefined, control);
  const known = bridge ? { ids: bridge.tracks } : { ids: prepared.played, catalogue: prepared.catalogue };
  const { features, files } = identifySongs(table, known, control);
  const { songs, rowOf, skipped } = mapSongsToRows(features, bridge);
  const wrong = mismatches === undefined ? undefined : await readMismatches(mismatches, acceptedMatches);
  const rowOfSong = prepared.dataset.items.positionsIn(songs).map((song) => (song < 0 ? -1 : rowOf[song]));
  const joinedRows = rowOfSong.filter((row) => row >= 0);

  // A song that cleaning removed has no place in the model, and yet it is not unplayed.
  const isTaken = sharedArray(Uint8Array, songs.size);
  const take = (ids?: IdIndex): number => {
    const taken =
      ids?.positionsIn(songs).filter((song) => song >= 0 && rowOf[song] >= 0 && !isTaken[song]) ?? [];
    for (const song of taken) isTaken[song] = 1;
    return taken.length;
  };
  const [mismatched, count, kept] = [take(wrong), take(prepared.played), joinedRows.length];
  if (kept < MIN_JOINED_SONGS)
    throw tooFewSongsError({ count, kept }, features, prepared, tracks !== undefined);
  const removed = { "mismatched song": mismatched, "played, but removed by a filter": count - kept };
  const unplayed = positionsWhere(songs.size, (song) => rowOf[song] >= 0 && !isTaken[song]);
  const rows = gather(rowOf, unplayed);
  const summary = {
    source: features.source,
    rows: joinedRows.length + rows.length,
    skipped: mergeSkipped(features.skipped, skipped, removed),
    joined: joinedRows.length,
    placed: rows.length,
    filledValues: countMissingValues(features, concatPositions(joinedRows, rows)),
  };
  return {
    features,
    files,
    rowOfSong,
    unplayed: { ids: songs.select(unplayed), rows },
    summary,
    seconds: elapsed(),
  };
}
