import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../support/files.js";

/** Names that mean something to HTML, SVG, Vega, a replacement pattern or a JavaScript object. */
export const AWKWARD = [
  "<script>x()</script>",
  "</text><a href='x'>",
  'R&B "live" &amp;',
  "a.b[0]",
  "datum.value",
  "'] + 1 + ['\\",
  "__proto__",
  "constructor",
  "$& ${1} 0.123456",
  "東京 🎸 gradient_1",
];

export const unescaped = (markup) =>
  markup.replace(/&(?:#(\d+)|(lt|gt|amp));/g, (_, code, name) =>
    code ? String.fromCharCode(code) : { lt: "<", gt: ">", amp: "&" }[name],
  );

export const textsIn = (markup, tag) =>
  [...markup.matchAll(new RegExp(`<${tag}(?: [^>]*)?>([^<]*)</${tag}>`, "g"))].map(([, text]) =>
    unescaped(text).trim(),
  );

export const tagsIn = (markup) => new Set([...markup.matchAll(/<([a-zA-Z\d]+)/g)].map(([, tag]) => tag));

/** The figure whose title starts with `title`. */
export const figureIn = (page, title) =>
  page.match(/<figure.*?<\/figure>/gs).find((figure) => textsIn(figure, "h3")[0].startsWith(title));

/** Calls `write` with the path of a report, and gives its result and the page. */
export async function reportOf(write) {
  const report = join(scratchFolder(), "report.html");
  const written = await write(report);
  return { written, report, page: readFileSync(report, "utf8") };
}

/** Tracks whose first feature gives their genre away, and whose second repeats the first. */
export function tracksOf(genres, [first, second, third] = ["loud", "louder", "noise"]) {
  return Array.from({ length: 30 * genres.length }, (_, row) => {
    const level = (row % genres.length) + ((row * 37) % 101) / 80;
    return {
      id: `t${row}`,
      genre: genres[row % genres.length],
      [first]: level,
      [second]: 2 * level,
      [third]: Math.sin(row),
    };
  });
}

/** Forty users with six songs each, all played on Monday 1 January 2024 from 09:00 UTC. */
export function playsOf(songs) {
  return Array.from({ length: 240 }, (_, row) => {
    const user = Math.floor(row / 6);
    const song = songs[(user + (row % 6)) % songs.length];
    return { user: `u${user}`, item: song, plays: 1 + (row % 3), timestamp: 1_704_099_600 + row };
  });
}
