// Spotify playlists as Exportify saves them, a file for each.
import { columnNames, normalizeName } from "../columns/names.js";
import { SkippedRow } from "../formats/records.js";
import { hasColumns, joinNames, mapRows, namePlaylist, type TableSource } from "./source.js";

/** Catalogues list a song under its first artist. Versions of Exportify separate artists in three ways. */
function pickFirstArtist(names: string, uris: string): string {
  const separator = uris === "" ? /;|,(?=\S)/ : /;|(?<!\\),/;
  const first = uris !== "" && !/[,;]/.test(uris) ? names : names.split(separator)[0];
  return first.replaceAll("\\,", ",").trim();
}

export const exportify: TableSource = {
  adapt(table, { kind }) {
    // Its other columns make it a feature table too, and several people's files may have been joined.
    const hasOwner = table.names.some((name) =>
      [...columnNames.user, ...columnNames.playlist].includes(normalizeName(name)),
    );
    if (
      (kind !== "plays" && kind !== "history") ||
      hasOwner ||
      !hasColumns(table, "Track Name", "Artist Name(s)")
    )
      return undefined;
    return mapRows(table, { format: "Exportify playlists", holds: "plays" }, (get, file, line) => {
      const uri = get("Track URI", "Spotify URI", "Spotify ID", "Track ID");
      if (uri.startsWith("spotify:episode:")) return new SkippedRow("not a song");
      const [artist, title] = [
        pickFirstArtist(get("Artist Name(s)"), get("Artist URI(s)", "Artist IDs")),
        get("Track Name"),
      ];
      if (title === "" && !uri.startsWith("spotify:")) return new SkippedRow("no song");
      const item = uri || joinNames(artist, title);
      return { playlist: namePlaylist(file), item, artist, title, position: line, time: get("Added At") };
    });
  },
};
