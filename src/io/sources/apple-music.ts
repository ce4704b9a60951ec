// "Apple Music Play Activity" and "Play History Daily Tracks", from Apple's privacy portal.
import { SkippedRow } from "../formats/records.js";
import { hasColumns, joinNames, mapRows, splitNames, type TableSource } from "./source.js";

const DURATION = "Play Duration Milliseconds";

/** An integer as a spreadsheet may have saved it again: 30,000 or 20240101.0. */
const keepDigits = (text: string): string => text.replace(/[.,]0$|[.,\s']/g, "");

const isVideo = (mediaType: string): boolean => /video/i.test(mediaType);

/** A row for each event of the player. A play is the event that ends it. */
export const applePlayActivity: TableSource = {
  adapt(table) {
    const hasTitles = hasColumns(table, "Song Name") || hasColumns(table, "Content Name");
    if (!hasTitles || !hasColumns(table, DURATION)) return undefined;
    return mapRows(table, { format: "Apple Music play activity", holds: "history" }, (get) => {
      if (!["PLAY_END", ""].includes(get("Event Type"))) return new SkippedRow("not a play");
      if (isVideo(get("Media Type"))) return new SkippedRow("not a song");
      // Recent exports name the artist on only some rows, or on none.
      const [artist, title] = [get("Artist Name", "Container Artist Name"), get("Song Name", "Content Name")];
      const time = get("Event Start Timestamp", "Event End Timestamp", "Event Received Timestamp");
      return { item: joinNames(artist, title), artist, title, time, msPlayed: keepDigits(get(DURATION)) };
    });
  },
};

/** A row for each song and day. */
export const appleDailyTracks: TableSource = {
  adapt(table) {
    if (!hasColumns(table, "Track Description", "Date Played")) return undefined;
    return mapRows(table, { format: "Apple Music daily tracks", holds: "history" }, (get) => {
      if (isVideo(get("Media type"))) return new SkippedRow("not a song");
      const plays = get("Play Count");
      if (keepDigits(plays) === "0") return new SkippedRow("skipped song");
      const [item, date] = [get("Track Description"), get("Date Played")];
      // "Hours" lists the hours of the day in which it was played.
      const hour = String(parseInt(get("Hours"), 10) || 0).padStart(2, "0");
      const [, year, month, day] = /^((?:19|20)\d\d)([01]\d)(\d\d)$/.exec(keepDigits(date)) ?? [];
      const time = year ? `${year}-${month}-${day}T${hour}:00:00Z` : date;
      return {
        item,
        ...splitNames(item),
        plays: plays || 1,
        time,
        msPlayed: plays ? "" : keepDigits(get(DURATION)),
      };
    });
  },
};
