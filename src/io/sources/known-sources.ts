// The exports and data sets that are recognised by their content. A new one is a file here and a line below.
import { readText } from "../bytes/decode.js";
import { PEEK_BYTES, readPartTexts, type TableInput } from "../formats/input.js";
import { stripComments } from "../formats/json.js";
import { createRecordTable, type DataRecord, inferSchema, isRecord } from "../formats/records.js";
import type { Table } from "../formats/table.js";
import { SAMPLE_ROWS } from "../limits.js";
import { amazonRatings } from "./amazon.js";
import { appleDailyTracks, applePlayActivity } from "./apple-music.js";
import { exportify } from "./exportify.js";
import { itunesLibrary } from "./itunes.js";
import { lastfm1k, lastfm360k, lastfmApi, lastfmScrobbles } from "./lastfm.js";
import { lists } from "./lists.js";
import { m3u } from "./m3u.js";
import { millionPlaylist } from "./million-playlist.js";
import { movieLensItems } from "./movielens.js";
import { msdTrackList } from "./msd/columns.js";
import { netflixRatings, netflixTitles } from "./netflix.js";
import { recbole } from "./recbole.js";
import { scrobblerLog } from "./scrobbler-log.js";
import { serverLog } from "./server-log.js";
import { BLANK_ENTRY, type FileSource, type HeaderlessSource } from "./source.js";
import { spotifyLibrary, spotifyPlaylists } from "./spotify.js";
import { youtubeMusic } from "./youtube-music.js";

const jsonSources = [millionPlaylist, spotifyPlaylists, spotifyLibrary, youtubeMusic, lastfmApi, serverLog];
const textSources = [itunesLibrary, scrobblerLog, m3u, netflixRatings, netflixTitles, lists];
const tableSources = [exportify, applePlayActivity, appleDailyTracks, recbole];
const headerlessSources = [
  msdTrackList,
  movieLensItems,
  lastfmScrobbles,
  lastfm1k,
  lastfm360k,
  amazonRatings,
];

/** The known table that these rows belong to. */
export function matchHeaderless(
  sample: string[][],
  width: number,
  delimiter: string,
): HeaderlessSource | undefined {
  const rows = sample.slice(0, 100);
  return headerlessSources.find(
    (source) =>
      source.names.length === width &&
      2 * rows.filter((cells) => source.fits(cells, delimiter)).length > rows.length,
  );
}

/** The table with a known export's header translated; undefined if it is none. */
export function adaptKnownTable(table: Table, input: TableInput): Table | undefined {
  for (const source of tableSources) {
    const adapted = source.adapt(table, input);
    if (adapted) return adapted;
  }
  return undefined;
}

async function sampleEntries(
  source: FileSource,
  { parts, settings, kind }: TableInput,
): Promise<DataRecord[]> {
  let found: DataRecord[] = [];
  for (const part of parts) {
    const text = readText(part, settings.encoding, {}, PEEK_BYTES);
    for await (const { records } of source.read({ part, text, settings, kind })) {
      found = found.concat(records.filter(isRecord));
      if (found.length >= SAMPLE_ROWS) return found;
    }
  }
  return found;
}

/** Opens the known export whose text begins with `start`; undefined if it is none, or another format was named. */
export async function openKnownFile(start: string, input: TableInput): Promise<Table | undefined> {
  const { settings, kind } = input;
  const format = settings.inputFormat;
  const candidates = format
    ? format === "lists"
      ? [lists]
      : format.startsWith("json")
        ? jsonSources
        : []
    : [...jsonSources, ...textSources];
  const source = candidates.find((each) =>
    each.matches(jsonSources.includes(each) ? stripComments(start) : start, input),
  );
  if (!source) return undefined;
  const first = await sampleEntries(source, input);
  const table = createRecordTable(
    first,
    async function* (log) {
      for (const [part, text] of readPartTexts(input, log))
        yield* source.read({ part, text, settings, kind });
    },
    inferSchema(first.length > 0 ? first : [BLANK_ENTRY]),
  );
  const hasUsers = table.names.includes("user") && new Set(first.map(({ user }) => user)).size > 1;
  return {
    source: input.source,
    format: source.format,
    isVerbatim: source.isVerbatim,
    holds: hasUsers ? "plays" : source.holds,
    ...table,
  };
}
