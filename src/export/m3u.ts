// Extended M3U playlists, in UTF-8.
import { existsSync } from "node:fs";
import type { Control } from "../core/control.js";
import { formatCount, formatList, pluralize, quote } from "../core/text.js";

/** One line of a playlist. `file` is a path or a URL. */
export interface PlaylistEntry {
  file: string;
  title?: string;
  artist?: string;
  seconds?: number;
}

const ADDRESS = /^[a-z][a-z\d+.-]+:\/\//i;
const LINE_BREAKS = /[\p{Cc}\u2028\u2029]+/gu;

/** M3U has no escapes, so a path must not look like a directive or run over two lines. */
function formatLocation(file: string): string {
  if (file.search(LINE_BREAKS) < 0) return /^[#\s]/.test(file) ? `./${file}` : file;
  if (ADDRESS.test(file)) return file.replace(LINE_BREAKS, encodeURIComponent);
  const escaped = file.split("/").map(encodeURIComponent).join("/");
  return file.startsWith("/") ? `file://${escaped}` : escaped;
}

/**
 * The text of a playlist, with any `name` for players to show. A song of unknown length gets −1, as they expect.
 * Players skip a missing file without a word, so `onNotice` hears of those. They stay in, since the playlist may
 * be meant for another machine.
 */
export function formatM3u(
  entries: readonly PlaylistEntry[],
  { name, onNotice }: Control & { name?: string } = {},
): string {
  const missing = entries.flatMap(({ file }) => (ADDRESS.test(file) || existsSync(file) ? [] : quote(file)));
  if (missing.length > 0) {
    onNotice?.(
      `Could not find ${formatCount(missing.length)} of the playlist's ${pluralize(entries.length, "file")} from here: ` +
        `${formatList(missing, "and", 3)}.`,
    );
  }
  const lines = entries.flatMap(({ file, title, artist, seconds = -1 }) => {
    const label = [artist, title].filter(Boolean).join(" - ") || file.replace(/^.*[/\\]|\.\w+$/gs, "");
    return [`#EXTINF:${Math.round(seconds)},${label.replace(LINE_BREAKS, " ")}`, formatLocation(file)];
  });
  const title = name === undefined ? [] : [`#PLAYLIST:${name.replace(LINE_BREAKS, " ")}`];
  return ["#EXTM3U", ...title, ...lines, ""].join("\n");
}
