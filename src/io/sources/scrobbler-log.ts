// .scrobbler.log, which Rockbox and other portable players write.
import { MalformedRow, SkippedRow } from "../formats/records.js";
import { type FileSource, mapLines } from "./source.js";

export const scrobblerLog: FileSource = {
  format: "a scrobbler log",
  holds: "history",
  // A log that has lost its header is known by its first row: five fields, L or S, and a time.
  matches: (start) => /^\s*(#AUDIOSCROBBLER\/|(#.*\r?\n)*([^\t\n]*\t){4}\d*\t[LS]\t\d+\s)/.test(start),
  read: (file) =>
    mapLines(file, (line) => {
      const [artist, , title, , , rating, time] = line.split("\t");
      // An artist's name may start with "#" too, so a row is known by its rating: listened or skipped.
      if (rating === "S") return new SkippedRow("skipped song");
      // A player with no clock writes 0.
      if (rating === "L") return { artist, title, time: Number(time) > 0 ? Number(time) : undefined };
      return line.trimStart().startsWith("#") ? undefined : new MalformedRow("unreadable line", line);
    }),
};
