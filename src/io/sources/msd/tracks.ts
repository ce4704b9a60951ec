// Features and labels are by track (TR…) and plays by song (SO…). This maps one to the other.
import type { Control } from "../../../core/control.js";
import { InputError } from "../../../core/errors.js";
import type { IdIndex } from "../../../core/id-index.js";
import { sharedArray } from "../../../core/memory.js";
import { pluralize, formatCount } from "../../../core/text.js";
import type { MsdFolder } from "./folder.js";
import { readTextColumns } from "../../readers/columns.js";
import { mergeSkipped, type Skipped } from "../../tables.js";

/** Track `tracks.idAt(t)` is a recording of song `songs.idAt(songByTrack[t])`, or of none known where that is −1. */
export interface TrackSongs {
  tracks: IdIndex;
  songs: IdIndex;
  songByTrack: Int32Array;
  skipped: Skipped;
}

/** A table with `track_id` and `song_id`, such as unique_tracks.txt; or the `main/` files, which have one each. */
export type TrackSource = string | { analysis: string; metadata: string };

export function findTrackSource({ tracks, analysis, metadata }: MsdFolder): TrackSource | undefined {
  if (tracks.length > 0) return tracks[0].path;
  return analysis.length > 0 && metadata.length > 0
    ? { analysis: analysis[0].path, metadata: metadata[0].path }
    : undefined;
}

async function readIdColumns(source: TrackSource, control: Control): ReturnType<typeof readTextColumns> {
  if (typeof source === "string") return readTextColumns(source, ["track_id", "song_id"], control);
  // The two files share no key and match row for row, so one skipped row would shift all the later ones.
  const analysis = await readTextColumns(source.analysis, ["track_id"], { ...control, strict: true });
  const metadata = await readTextColumns(source.metadata, ["song_id"], { ...control, strict: true });
  if (analysis.rows === metadata.rows)
    return { ...analysis, columns: [...analysis.columns, ...metadata.columns] };
  throw new InputError(
    `${source.analysis} has ${pluralize(analysis.rows, "row")} and ${source.metadata} has ` +
      `${formatCount(metadata.rows)}, so they cannot be matched row for row. Use unique_tracks.txt instead.`,
  );
}

/** The song of each track, but for the `mismatched` songs. */
export async function readTrackSongs(
  source: TrackSource,
  mismatched: IdIndex | undefined,
  control: Control = {},
): Promise<TrackSongs> {
  const { columns, rows, skipped } = await readIdColumns(source, control);
  const [tracks, songs] = columns;
  const placeInMismatched = mismatched && songs.names.positionsIn(mismatched);
  const songByTrack = sharedArray(Int32Array, tracks.names.size).fill(-1);
  let [incomplete, wrong, repeated] = [0, 0, 0];
  for (let row = 0; row < rows; row++) {
    const [track, song] = [tracks.codes[row], songs.codes[row]];
    if (track < 0 || song < 0) incomplete++;
    else if (placeInMismatched && placeInMismatched[song] >= 0) wrong++;
    else if (songByTrack[track] >= 0) repeated++;
    else songByTrack[track] = song;
  }
  const counts = { "no track or song": incomplete, "mismatched song": wrong, "repeated id": repeated };
  return {
    tracks: tracks.names,
    songs: songs.names,
    songByTrack,
    skipped: mergeSkipped(skipped, counts),
  };
}

/** For each of `mapping.songs`, the position in `tracks` of its first track there, or −1. */
export function mapSongsToTracks(mapping: TrackSongs, tracks: IdIndex): Int32Array {
  const trackBySong = sharedArray(Int32Array, mapping.songs.size).fill(-1);
  tracks.positionsIn(mapping.tracks).forEach((known, track) => {
    const song = known < 0 ? -1 : mapping.songByTrack[known];
    if (song >= 0 && trackBySong[song] < 0) trackBySong[song] = track;
  });
  return trackBySong;
}
