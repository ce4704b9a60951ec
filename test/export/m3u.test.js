import fc from "fast-check";
import { expect, test } from "vitest";
import { formatM3u } from "../../src/export/m3u.js";
import { scratchFile } from "../support/files.js";

test("a file that is not there is named in a notice, and an address is not", () => {
  const present = scratchFile("a.mp3", "");
  const notices = [];
  const entries = [present, "/gone/b.mp3", "https://example.org/c.mp3"].map((file) => ({ file }));
  const text = formatM3u(entries, { name: "Two\nlines", onNotice: (each) => notices.push(each) });
  expect(notices).toEqual([expect.stringMatching(/1 of the playlist's 3 files.*"\/gone\/b.mp3"\.$/)]);
  expect(text.split("\n")[1]).toBe("#PLAYLIST:Two lines");
});

test("a playlist names each song, by its tags or else by its file", () => {
  const entries = [
    { file: "/music/a.mp3", artist: "Björk", title: "Jóga", seconds: 305.4 },
    { file: "#1 hits/b.side.flac" },
    { file: "/music/two\nlines.mp3", title: "Two\r\nlines" },
  ];
  expect(formatM3u(entries).split("\n")).toEqual([
    "#EXTM3U",
    "#EXTINF:305,Björk - Jóga",
    "/music/a.mp3",
    "#EXTINF:-1,b.side",
    "./#1 hits/b.side.flac",
    "#EXTINF:-1,Two lines",
    "file:///music/two%0Alines.mp3",
    "",
  ]);
});

test("no name or path can add a line or a directive", () => {
  const text = fc.string({ unit: fc.constantFrom(..."#\n\r\u2028/ a,"), minLength: 1 });
  fc.assert(
    fc.property(fc.array(fc.record({ file: text, title: text, artist: text })), (entries) => {
      const lines = formatM3u(entries)
        .split(/[\n\r\u2028]/)
        .slice(1, -1);
      expect(lines.map((line) => line.startsWith("#"))).toEqual(entries.flatMap(() => [true, false]));
    }),
    { seed: 1 },
  );
});
