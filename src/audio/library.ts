// A collection of analysed tracks that answers questions about how they sound.
import { existsSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Control } from "../core/control.js";
import { UsageError } from "../core/errors.js";
import { parseOptions, splitControl, splitOptions } from "../core/options.js";
import { formatCount, formatList, pluralize, quote } from "../core/text.js";
import { historyReadOptions, type HistoryReadOptions } from "../io/readers/history.js";
import { type HistoryInput, listUnmatched, matchEntries, parseId } from "../lists/entries.js";
import { searchOptions, type SongFilterSettings } from "../lists/options.js";
import type { Ranked } from "../lists/ranking.js";
import { resolveSeeds } from "../lists/seeds.js";
import { analyseAudio } from "./analyse.js";
import type { AudioLibrary, LibraryListener, SimilarTrack } from "./library-types.js";
import type { AudioReadSettings } from "./options.js";
import type { LibraryLists, PlaylistStart } from "./playlists/lists.js";
import {
  similarTrackOptions,
  trackMixOptions,
  trackPlaylistOptions,
  trackRadioOptions,
} from "./playlists/options.js";
import type { ListenerQuery, OutsideSong } from "./playlists/scorer.js";
import { STANDS_OUT } from "./playlists/words.js";
import { type AudioInput, listRecordings } from "./sources.js";

/** The options that name songs, each of which may be the path of a table. */
const SONG_LISTS = ["history", "dislikes", "skips", "exclude", "only"] as const;
type SongLists = ListenerQuery & Pick<SongFilterSettings, "exclude" | "only">;
type GivenSongLists = LibraryListener & { exclude?: HistoryInput | string; only?: HistoryInput | string };

/** Reads the lists that are files, and says which of their songs the library lacks. */
async function readSongLists(
  { scorer }: LibraryLists,
  given: GivenSongLists,
  control: Control,
): Promise<[songs: SongLists, others: object]> {
  const [reading, others] = splitOptions(historyReadOptions, given);
  const lists: SongLists = {};
  for (const name of SONG_LISTS) {
    let songs = given[name];
    delete others[name];
    if (songs === undefined) continue;
    if (typeof songs === "string") {
      const { readMatchedHistory } = await import("../io/readers/history/fit.js");
      const options: HistoryReadOptions = name === "history" ? reading : { valueColumn: "none" };
      songs = await readMatchedHistory(songs, scorer.catalogue, { ...options, ...control });
    }
    const matched = matchEntries(scorer, songs, `\`${name}\``);
    const lacking = listUnmatched(matched, scorer.tracks.length).map(quote);
    const count = matched.songs.length;
    if (lacking.length > 0 || typeof given[name] === "string") {
      control.onNotice?.(
        `Matched ${formatCount(count - lacking.length)} of ${pluralize(count, "song")} in \`${name}\`.` +
          (lacking.length > 0 ? ` Not in the library: ${formatList(lacking, "and", 3)}.` : ""),
      );
    }
    lists[name] = songs;
  }
  return [lists, others];
}

export function createAudioLibrary(
  lists: LibraryLists,
  settings: AudioReadSettings,
  threads?: number,
): AudioLibrary {
  const { tracks, catalogue, analysis } = lists.scorer;
  const toTracks = ({ positions, scores }: Ranked): SimilarTrack[] =>
    Array.from(positions, (song, at) => ({ ...tracks[song], score: scores[at] }));
  const toText = (song: AudioInput): string | undefined =>
    song instanceof URL ? fileURLToPath(song) : typeof song === "string" ? song : undefined;

  async function place(song: AudioInput, given: Control): Promise<OutsideSong> {
    const control = { ...given, threads: given.threads ?? threads };
    const listing = await listRecordings(song, control);
    if (listing.entries.length > 1 || !listing.entries[0].isRequired)
      throw new UsageError(`${listing.source} is not one song. Name an audio file.`);
    return lists.scorer.place(
      (await analyseAudio(listing, analysis.extractors, settings, control)).tracks[0],
    );
  }

  async function resolveLiked(like: readonly AudioInput[], control: Control): Promise<PlaylistStart> {
    const named: string[] = [];
    const outside: OutsideSong[] = [];
    for (const song of like) {
      const text = toText(song);
      if (text !== undefined && (lists.findTrack(text) >= 0 || !isFile(text))) named.push(text);
      else outside.push(await place(song, control));
    }
    if (named.length === 0) return { outside };
    const { seeds, faults } = resolveSeeds(lists, named);
    for (const { message } of faults) control.onNotice?.(`Passing over a seed. ${message}`);
    return { seeds, outside };
  }

  return {
    tracks,
    skipped: analysis.skipped,
    problems: analysis.problems,
    columns: catalogue.columnTypes,
    get words() {
      return lists.vocabulary.list();
    },
    track: (id) => (typeof id === "string" ? tracks[catalogue.ids.indexOf(id)] : undefined),
    findTracks: (text, options = {}) =>
      lists.search(parseId(text, "item"), parseOptions(searchOptions, options)).map((song) => tracks[song]),
    async similar(song, options = {}) {
      const [control, given] = splitControl(options);
      const request = parseOptions(similarTrackOptions, given);
      const text = toText(song);
      const row = text === undefined ? -1 : lists.findTrack(text);
      if (row >= 0) return toTracks(lists.rankNearest(lists.scorer.index.vectorAt(row), [row], request));
      return toTracks(lists.rankNearest((await place(song, control)).vector, [], request));
    },
    similarArtists(name, options = {}) {
      const { artists } = lists.rankArtists(parseId(name, "artist"), parseOptions(searchOptions, options));
      return artists.map(({ artist, score, songs }) => ({
        artist,
        score,
        tracks: songs.map((at) => tracks[at]),
      }));
    },
    radio(ids, options = {}) {
      const request = { ...trackPlaylistOptions.parse({}), ...parseOptions(trackRadioOptions, options) };
      const seeds = [ids].flat().map((id) => lists.resolveSong(id));
      if (seeds.length === 0)
        throw new UsageError("A radio needs a track to start from. Pass at least one id.");
      const playlist = lists.planPlaylist({ seeds: [...new Set(seeds)], keepsGap: true }, request);
      return toTracks(playlist).map((track, at) =>
        lists.isMissing(playlist.positions[at]) ? { ...track, isMissing: true } : track,
      );
    },
    async playlist(options = {}) {
      const [control, { like = [], to, ...given }] = splitControl(options);
      const [{ exclude, only, ...listener }, others] = await readSongLists(lists, given, control);
      const request = { ...parseOptions(trackPlaylistOptions, others), exclude, only };
      const liked = [like].flat();
      const end = to === undefined ? undefined : lists.resolveSong(to);
      const start = { ...listener, ...(await resolveLiked(liked, control)), end };
      const found = toTracks(lists.buildPlaylist(start, request, control));
      if (found.length < request.k) {
        const heard = listener.history && !request.repeats ? "in the history (see `repeats`), " : "";
        control.onNotice?.(
          `The playlist ends after ${formatCount(found.length)} of ${pluralize(request.k, "track")}: any other ` +
            `is ${heard}ruled out by what you asked for, or a version of one in it.`,
        );
      }
      const isByWords = request.words !== undefined && liked.length === 0 && !listener.history;
      const fitting = isByWords ? found.filter(({ score }) => score >= STANDS_OUT).length : found.length;
      if (fitting < found.length)
        control.onNotice?.(
          `${formatCount(fitting)} of the playlist's tracks fit those words well. The rest come nearest.`,
        );
      return found;
    },
    async mixes(options = {}) {
      const [control, given] = splitControl(options);
      const [{ exclude, only, ...listener }, others] = await readSongLists(lists, given, control);
      const request = { ...parseOptions(trackMixOptions, others), exclude, only };
      return lists.buildMixes(listener, request, control).map((mix) => ({
        name: mix.name,
        share: mix.share,
        because: mix.because.map((song) => tracks[song]),
        tracks: toTracks(mix),
      }));
    },
  };
}

/** A song's name may also be that of a folder, such as its album's. */
const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();
