// Last.fm: answers of its API, the 1K and 360K research sets, and scrobbles saved with no header.
import { isNumber } from "../columns/number-text.js";
import { isTime } from "../columns/time-text.js";
import { type DataRecord, getField, isObject, SkippedRow } from "../formats/records.js";
import { type SourceEntry, type FileSource, type HeaderlessSource, listObjects, mapJson } from "./source.js";

const LISTS = ["recenttracks", "toptracks", "lovedtracks", "weeklytrackchart", "track"];

function parseTrack(track: DataRecord, user: unknown): SourceEntry | SkippedRow {
  // The song that is playing heads every page, and is not yet a scrobble.
  if (getField(track, ["@attr", "nowplaying"])) return new SkippedRow("not a play");
  const { artist, name, playcount, date } = track;
  return {
    artist: isObject(artist) ? (artist["#text"] ?? artist.name) : artist,
    title: name,
    ...(playcount !== undefined && { plays: playcount }),
    ...(date !== undefined && { time: isObject(date) ? date.uts : date }),
    ...(user !== undefined && { user }),
  };
}

/** The tracks in an answer, a page, a list of either, or a lone track, which the API gives without its list. */
function collectTracks(value: unknown, user?: unknown): (SourceEntry | SkippedRow)[] {
  if (!isObject(value)) return listObjects(value).flatMap((each) => collectTracks(each, user));
  const owner = getField(value, ["@attr", "user"]) ?? value.user ?? user;
  if ("name" in value && "artist" in value) return [parseTrack(value, owner)];
  const tracks = LISTS.flatMap((key) => collectTracks(value[key], owner));
  return LISTS.some((key) => key in value) ? tracks : [new SkippedRow("no song")];
}

export const lastfmApi: FileSource = {
  format: "answers of Last.fm's API",
  holds: "history",
  matches: (start) =>
    /^\s*[[{]/.test(start) &&
    (/"(recenttracks|toptracks|lovedtracks|weeklytrackchart)"\s*:\s*\{/.test(start) ||
      [/"artist"\s*:\s*\{/, /"mbid"\s*:/, /"#text"\s*:/, /"name"\s*:/].every((key) => key.test(start))),
  read: (file) => mapJson(file, (value) => collectTracks(value)),
};

/** A MusicBrainz id, which many rows lack. Songs are therefore known by their names. */
const MBID = /^([\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})?$/;

export const lastfm1k: HeaderlessSource = {
  format: "Last.fm 1K",
  names: ["user", "timestamp", "artist_mbid", "artist", "track_mbid", "track"],
  isUnquoted: true,
  fits: ([, time, artistId, , trackId]) => MBID.test(artistId) && MBID.test(trackId) && isTime(time),
};

export const lastfm360k: HeaderlessSource = {
  format: "Last.fm 360K",
  names: ["user", "artist_mbid", "artist", "plays"],
  isUnquoted: true,
  fits: ([user, artistId, artist, plays]) =>
    /^[\da-f]{40}$/.test(user) &&
    MBID.test(artistId) &&
    isNumber(plays) &&
    !isNumber(artist) &&
    !isTime(artist),
};

export const lastfmScrobbles: HeaderlessSource = {
  names: ["artist", "album", "track", "date"],
  fits: ([artist, , track, date]) =>
    /^\d\d? [a-z]{3} /i.test(date) && isTime(date) && !isNumber(artist) && !isNumber(track),
};
