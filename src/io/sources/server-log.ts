// The plays.jsonl of Earmark's own server. A play has only the keys that it was posted with, so the first rows of a
// long log may lack the event and the length, which plain JSON Lines would then leave out.
import { type FileSource, mapJson } from "./source.js";

export const serverLog: FileSource = {
  format: "JSON Lines",
  holds: "plays",
  isVerbatim: true,
  matches: (start) => /^\{"user":"[^\n]*,"value":[^\n,]+,"time":"[^\n]*,"seq":\d+\}\n/.test(start),
  read: (file) =>
    mapJson(file, (play) => [{ ...play, event: play.event ?? null, msPlayed: play.msPlayed ?? null }]),
};
