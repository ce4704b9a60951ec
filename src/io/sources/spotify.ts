// Playlist1.json and YourLibrary.json from Spotify's account data. Its streaming history is a plain table.
import { type DataRecord, isObject, SkippedRow } from "../formats/records.js";
import { asText, type SourceEntry, type FileSource, joinNames, listObjects, mapJson } from "./source.js";

/** A local file is known only as spotify:local:artist:album:title:seconds. */
function parseLocalTrack(uri: string): SourceEntry {
  const [, , artist, , title] = uri.split(":").map((part) => new URLSearchParams(`name=${part}`).get("name"));
  return { item: uri, artist, title };
}

function parseItem({ track, localTrack }: DataRecord): SourceEntry | undefined {
  if (isObject(track)) {
    const [artist, title] = [asText(track.artistName), asText(track.trackName)];
    return { item: asText(track.trackUri) || joinNames(artist, title), artist, title };
  }
  return isObject(localTrack) ? parseLocalTrack(asText(localTrack.uri)) : undefined;
}

export const spotifyPlaylists: FileSource = {
  format: "Spotify playlists",
  holds: "plays",
  matches: (start) =>
    /^\s*\{\s*"playlists"\s*:/.test(start) && /"(lastModifiedDate|localTrack|trackUri)"\s*:/.test(start),
  read: (file) =>
    mapJson(file, ({ playlists }) => {
      const uses = new Map<string, number>();
      return listObjects(playlists).flatMap(({ name, items }) => {
        // Two playlists may have one name.
        const label = asText(name) || "untitled";
        const count = (uses.get(label) ?? 0) + 1;
        uses.set(label, count);
        const playlist = count === 1 ? label : `${label} (${count})`;
        return listObjects(items).map((item, position) => {
          const song = parseItem(item);
          return song ? { playlist, ...song, position, time: item.addedDate } : new SkippedRow("not a song");
        });
      });
    }),
};

export const spotifyLibrary: FileSource = {
  format: "a Spotify library",
  holds: "history",
  matches: (start) =>
    /^\s*\{\s*"(tracks|albums|shows|episodes|artists|bannedTracks|bannedArtists|other)"\s*:/.test(start) &&
    (/"bannedTracks"\s*:/.test(start) ||
      (/"(track|album)"\s*:\s*"/.test(start) && /"uri"\s*:\s*"spotify:/.test(start))),
  read: (file) =>
    mapJson(file, ({ tracks }) =>
      listObjects(tracks).map(({ uri, artist, track }) => ({
        item: asText(uri) || joinNames(asText(artist), asText(track)),
        artist,
        title: track,
      })),
    ),
};
