// M3U playlists. A song's id is its path, and its names come from its #EXTINF line or else from the path.
import querystring from "node:querystring";
import { AUDIO_PATH } from "../../catalogue/paths.js";
import { normalizeName } from "../columns/names.js";
import { type FileSource, mapLines, namePlaylist, splitNames } from "./source.js";

/** `#EXTINF:215 key="a,b",Artist - Title` */
const EXTINF = /^#EXTINF:(?:[^,"]|"[^"]*")*,(.*)/i;

/** Reads "Artist - Title.mp3", or the usual "Artist/Album/01 Title.mp3". */
function parsePath(path: string): { artist: string; title: string } {
  const steps = path.split("/");
  const stem = steps[steps.length - 1].replace(/\.\w+$/, "");
  const names = splitNames(stem.replace(/^(\d-)?\d\d?(\s*[-.]\s*|\s+)(?=\S)/, ""));
  return names.artist === "" && names.title !== stem ? { ...names, artist: steps.at(-3) ?? "" } : names;
}

/** Apple's Music app writes "Title - Artist", which shows in a path such as "Artist/Album/01 Title.m4a". */
function parseLabel(label: string, path: string): { artist: string; title: string } {
  const [folder = "", , file = ""] = path.split("/").slice(-3).map(normalizeName);
  const { artist, title } = splitNames(label, true);
  return splitNames(label, folder === normalizeName(artist) && file.includes(normalizeName(title)));
}

function decodePath(location: string): string {
  const isAddress = location.startsWith("file://");
  const path = isAddress ? querystring.unescape(location.replace(/^file:\/\/(localhost)?/, "")) : location;
  return path.replaceAll("\\", "/").replace(/^\.\//, "");
}

export const m3u: FileSource = {
  format: "M3U",
  holds: "plays",
  matches(start, { parts }) {
    if (/^\s*#EXT(M3U|INF)/i.test(start)) return true;
    // A plain M3U is only a list of paths, so its name must vouch for any that could be rows of a table.
    const lines = start.split(/\r?\n/, 50).filter((line) => /^[^#\s]/.test(line));
    const isNamed = /\.m3u8?$/i.test(parts[0].name);
    const isPath = (line: string): boolean =>
      AUDIO_PATH.test(line.trim()) && /[/\\]/.test(line) && !/[\t;|]|,\S/.test(line);
    return lines.length > 0 && (isNamed || lines.every(isPath));
  },
  read(file) {
    const playlist = namePlaylist(file.part.name);
    let [label, position] = ["", 0];
    return mapLines(file, (text) => {
      const line = text.trim();
      if (line.startsWith("#")) {
        label = EXTINF.exec(line)?.[1].trim() ?? label;
        return undefined;
      }
      const path = decodePath(line);
      const fromLabel = parseLabel(label, path);
      const fromPath = parsePath(path);
      const names = label === "" ? fromPath : { ...fromLabel, artist: fromLabel.artist || fromPath.artist };
      label = "";
      return { playlist, item: path, ...names, file: path, position: position++ };
    });
  },
};
