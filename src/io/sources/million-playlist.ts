// Slices of Spotify's Million Playlist Dataset, and its challenge set.
import { SkippedRow } from "../formats/records.js";
import { type SourceEntry, type FileSource, listObjects, mapJson } from "./source.js";

export const millionPlaylist: FileSource = {
  format: "Million Playlist slices",
  holds: "plays",
  matches: (start) =>
    /^\s*\{/.test(start) &&
    /"playlists"\s*:\s*\[/.test(start) &&
    /"pid"\s*:/.test(start) &&
    /"(track_uri|num_tracks)"\s*:/.test(start),
  read: (file) =>
    mapJson(file, ({ playlists }) =>
      listObjects(playlists).flatMap(({ pid, tracks }): (SourceEntry | SkippedRow)[] => {
        const entries = listObjects(tracks).map((track, at) => ({
          playlist: pid,
          item: track.track_uri,
          artist: track.artist_name,
          title: track.track_name,
          position: track.pos ?? at,
        }));
        return entries.length > 0 ? entries : [new SkippedRow("empty playlist")];
      }),
    ),
};
