// Library.xml from iTunes or Apple's Music app: a property list of tracks and playlists.
import { fileURLToPath } from "node:url";
import { type DataRecord, isObject, SkippedRow } from "../formats/records.js";
import { parseXml } from "../formats/xml.js";
import {
  asText,
  type SourceEntry,
  type FileSource,
  joinNames,
  listObjects,
  type SourceFile,
} from "./source.js";

/** Parses a property list. Every scalar but a boolean stays text. */
async function parsePropertyList({ text, part }: SourceFile): Promise<unknown> {
  const root: unknown[] = [];
  const open: (unknown[] | DataRecord)[] = [root];
  let key = "";
  let content = "";
  const add = (value: unknown): void => {
    const parent = open[open.length - 1];
    if (Array.isArray(parent)) parent.push(value);
    else parent[key] = value;
  };
  await parseXml(text, part.name, (parser) => {
    parser.on("opentag", ({ name }) => {
      content = "";
      if (name !== "dict" && name !== "array") return;
      const container = name === "dict" ? (Object.create(null) as DataRecord) : [];
      add(container);
      open.push(container);
    });
    parser.on("text", (piece) => (content += piece));
    parser.on("cdata", (piece) => (content += piece));
    parser.on("closetag", ({ name }) => {
      if (name === "dict" || name === "array") open.pop();
      else if (name === "key") key = content;
      else if (name !== "plist") add(name === "true" || (name !== "false" && content));
    });
  });
  return root[0];
}

const NOT_SONGS = ["Podcast", "Movie", "TV Show", "Audiobook", "iTunesU"];

function parseLocation(location: string): string {
  try {
    return fileURLToPath(location);
  } catch {
    return "";
  }
}

function parseTrack(track: unknown, more: SourceEntry): SourceEntry | SkippedRow {
  if (!isObject(track)) return new SkippedRow("no song");
  if (NOT_SONGS.some((kind) => track[kind] === true)) return new SkippedRow("not a song");
  const [artist, title] = [asText(track.Artist ?? track["Album Artist"]), asText(track.Name)];
  const file = parseLocation(asText(track.Location));
  return { item: joinNames(artist, title), artist, title, genre: track.Genre, file, ...more };
}

/** The entries of the user's own playlists. The app's lists of everything are passed over. */
function listPlaylistEntries(playlists: unknown, tracks: DataRecord): (SourceEntry | SkippedRow)[] {
  return listObjects(playlists)
    .filter((list) => !list.Master && !list.Folder && !list["Distinguished Kind"])
    .flatMap((list) =>
      listObjects(list["Playlist Items"]).map((entry, position) =>
        parseTrack(tracks[asText(entry["Track ID"])], { playlist: list.Name, position }),
      ),
    );
}

export const itunesLibrary: FileSource = {
  format: "an iTunes library",
  holds: "history",
  matches: (start) =>
    /^\s*<[^]{0,400}<plist/.test(start) && /<key>(Tracks|Track ID|Major Version)<\/key>/.test(start),
  async *read(file) {
    const library = await parsePropertyList(file);
    if (!isObject(library) || !isObject(library.Tracks)) return;
    const tracks = listObjects(Object.values(library.Tracks));
    const entries = file.kind === "plays" ? listPlaylistEntries(library.Playlists, library.Tracks) : [];
    const hasPlays = file.kind !== "items" && tracks.some((track) => Number(track["Play Count"]) > 0);
    const songs = tracks.map((track) =>
      parseTrack(track, hasPlays ? { plays: track["Play Count"] ?? 0, time: track["Play Date UTC"] } : {}),
    );
    yield { file: file.part.name, unit: "record", records: entries.length > 0 ? entries : songs };
  },
};
