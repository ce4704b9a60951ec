// What a program sees of a music library.
import type { z } from "zod";
import type { ColumnType } from "../catalogue/columns.js";
import type { Control } from "../core/control.js";
import type { Skipped } from "../io/tables.js";
import type { HistoryInput } from "../lists/entries.js";
import type { SearchOptions } from "../lists/options.js";
import type { FileProblem, Track } from "./analyse.js";
import type {
  similarTrackOptions,
  trackMixOptions,
  trackPlaylistOptions,
  trackRadioOptions,
} from "./playlists/options.js";
import type { Word } from "./playlists/vocabulary.js";
import type { AudioInput } from "./sources.js";

/** A track, and how much it sounds like what was asked about: from −1 to 1, or for words in standard deviations. */
export type SimilarTrack = Track & { score: number };

/** A playlist for one taste. */
export interface TrackMix {
  /** Its mood and genre, where they are known, and its main artists. */
  name: string;
  /** The taste's share of the listener's songs, by weight. */
  share: number;
  /** The tracks that make up the taste, most played first. */
  because: Track[];
  tracks: SimilarTrack[];
}

/** Whose lists they are. Songs go by id, path or name, and a text in place of a list is the path of a table of them. */
export interface LibraryListener {
  /** One person's songs, with any counts. Without it, a Subsonic server's play counts and stars stand in. */
  history?: HistoryInput | string;
  /** Tracks to leave out, and whose nearest neighbours to push far down. */
  dislikes?: HistoryInput | string;
  /** Tracks to leave out, and whose nearest neighbours to push down a little. */
  skips?: HistoryInput | string;
}

/** Options of {@link AudioLibrary.playlist}. */
export type TrackPlaylistOptions = z.input<typeof trackPlaylistOptions> &
  LibraryListener &
  Control & {
    /** Songs to follow: tracks by id, path or whole name, or recordings from outside the library. */
    like?: AudioInput | readonly AudioInput[];
    /** A track to end at. The playlist then leads to it from `like` by small steps, and holds them all. */
    to?: string;
  };

/** Options of {@link AudioLibrary.mixes}. */
export type TrackMixOptions = z.input<typeof trackMixOptions> & LibraryListener & Control;

/** Analysed tracks, from {@link openAudioLibrary}. */
export interface AudioLibrary {
  /** The usable tracks, in the order of their paths. */
  readonly tracks: readonly Track[];
  /** How many files were left out, for each reason. */
  readonly skipped: Skipped;
  /** Each file that was left out or used only in part. */
  readonly problems: readonly FileProblem[];
  /** The columns that `where` can ask about. */
  readonly columns: readonly { name: string; type: ColumnType }[];
  /** The words that its playlists understand. Most need `describe` and musicnn's weights. */
  readonly words: readonly Word[];
  /**
   * Gives the track with this id, if there is one.
   *
   * @example
   * library.track("jazz/so-what.mp3")?.title;
   */
  track(id: string): Track | undefined;
  /**
   * Searches titles, artists, albums and folders, best match first. Blank text matches every track.
   *
   * @example
   * library.findTracks("so what", { k: 3 });
   */
  findTracks(text: string, options?: SearchOptions): Track[];
  /**
   * Lists the tracks that sound most like a song.
   *
   * @param song - The id of a track, or any recording: a path, a file's bytes or samples.
   * @returns Up to `k` tracks (10 by default), best first, without the song itself.
   * @throws {@link InputError} if `song` is neither a track nor a usable recording.
   * @example
   * await library.similar("jazz/so-what.mp3", { k: 5 });
   */
  similar(song: AudioInput, options?: z.input<typeof similarTrackOptions> & Control): Promise<SimilarTrack[]>;
  /**
   * Lists the artists who sound most like one, each with their nearest tracks.
   *
   * @param artist - A name, or a Subsonic server's id.
   * @throws {@link InputError} if no track is by that artist.
   * @example
   * for (const { artist } of library.tracks.slice(0, 1)) if (artist) library.similarArtists(artist, { k: 3 });
   */
  similarArtists(
    artist: string,
    options?: SearchOptions,
  ): { artist: string; score: number; tracks: Track[] }[];
  /**
   * Plans a playlist in which each track sounds like the seeds and like the one before it. No track repeats, and
   * an artist's tracks are kept apart where others are at hand. `playlist` can do more.
   *
   * @param ids - The seeds, which are not themselves listed.
   * @returns Up to `k` tracks (20 by default) in playing order. The same `seed` gives the same playlist. A track
   *   whose file has gone since the library was opened has `isMissing`.
   * @throws {@link InputError} if an id is unknown.
   * @example
   * library.radio(["jazz/so-what.mp3"], { k: 30, seed: 7 });
   */
  radio(
    ids: string | readonly string[],
    options?: z.input<typeof trackRadioOptions>,
  ): (SimilarTrack & { isMissing?: true })[];
  /**
   * Builds a playlist from words, songs, a history or several of those. With none, it shuffles the tracks that
   * pass `where`. It holds one copy of each recording, and no file that has gone: `onNotice` hears of those.
   *
   * @returns Up to `k` tracks (25 by default) in playing order. The same `seed` gives the same playlist.
   * @throws {@link InputError} if every song in `like`, or in a history that stands alone, is unknown.
   * @example
   * await library.playlist({ like: "jazz/so-what.mp3", where: "duration<600", k: 10 });
   */
  playlist(options?: TrackPlaylistOptions): Promise<SimilarTrack[]>;
  /**
   * Parts a history, or else the whole library, into tastes, and builds a named playlist for each.
   *
   * @returns The mixes, largest taste first, with up to `k` tracks each (25 by default). No track is in two.
   * @throws {@link InputError} if the library has none of the history's songs.
   * @example
   * for (const { name, tracks } of await library.mixes({ k: 10 })) console.log(name, tracks.length);
   */
  mixes(options?: TrackMixOptions): Promise<TrackMix[]>;
}
