// A collection of analysed tracks that answers questions about how they sound.
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { z } from "zod";
import type { Control } from "../core/control.js";
import { InputError, UsageError } from "../core/errors.js";
import { parseOptions, seedOption, splitControl } from "../core/options.js";
import { quote } from "../core/text.js";
import type { Skipped } from "../io/tables.js";
import { analyseAudio, type Analysis, type FileProblem, type Track } from "./analyse.js";
import type { AudioReadSettings } from "./options.js";
import { type Neighbour, SimilarityIndex } from "./similarity.js";
import { type AudioInput, listRecordings } from "./sources.js";

export const similarTrackOptions = z.object({
  k: z.int().min(1).default(10).meta({ short: "k" }).describe("how many songs to list"),
});

export const trackRadioOptions = z.object({
  k: z.int().min(1).default(20).describe("how many songs to play"),
  seed: seedOption,
});

/** A track, and how much it sounds like the one that was asked about: from −1 to 1. */
export type SimilarTrack = Track & { score: number };

/** Analysed tracks, from {@link openAudioLibrary}. */
export interface AudioLibrary {
  /** The usable tracks, in the order of their paths. */
  readonly tracks: readonly Track[];
  /** How many files were left out, for each reason. */
  readonly skipped: Skipped;
  /** Each file that was left out or used only in part. */
  readonly problems: readonly FileProblem[];
  /**
   * Gives the track with this id, if there is one.
   *
   * @example
   * library.track("jazz/so-what.mp3")?.title;
   */
  track(id: string): Track | undefined;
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
   * Plans a playlist in which each track sounds like the seeds and like the one before it. No track repeats, and
   * an artist's tracks are kept apart where others are at hand.
   *
   * @param ids - The seeds, which are not themselves listed.
   * @returns Up to `k` tracks (20 by default) in playing order. The same `seed` gives the same playlist.
   * @throws {@link InputError} if an id is unknown.
   * @example
   * library.radio(["jazz/so-what.mp3"], { k: 30, seed: 7 });
   */
  radio(ids: string | readonly string[], options?: z.input<typeof trackRadioOptions>): SimilarTrack[];
}

export function createAudioLibrary(
  analysis: Analysis,
  settings: AudioReadSettings,
  threads?: number,
): AudioLibrary {
  const { source, extractors, skipped, problems } = analysis;
  const tracks = analysis.tracks.map(({ track }) => track);
  const index = new SimilarityIndex(analysis);
  const rowOfId = new Map(tracks.map(({ id }, row) => [id, row]));
  const rowOfPath = new Map(tracks.map(({ path }, row) => [path, row]));
  const artists = tracks.map(({ artist }) => artist?.toLowerCase());
  const toTracks = (found: Neighbour[]): SimilarTrack[] =>
    found.map(({ row, score }) => ({ ...tracks[row], score }));

  function findRow(song: AudioInput): number | undefined {
    if (song instanceof URL) return rowOfPath.get(fileURLToPath(song));
    return typeof song === "string" ? (rowOfId.get(song) ?? rowOfPath.get(resolve(song))) : undefined;
  }

  function requireRow(id: string): number {
    const row = findRow(id);
    if (row !== undefined) return row;
    throw new InputError(`There is no track ${quote(id)} in ${source}. Use its path from that folder.`);
  }

  async function embed(song: AudioInput, control: Control): Promise<Float32Array> {
    const listing = await listRecordings(song, control);
    if (listing.entries.length > 1 || !listing.entries[0].isRequired)
      throw new UsageError(`${listing.source} is not one song. Name an audio file.`);
    return index.embed((await analyseAudio(listing, extractors, settings, control)).tracks[0].values);
  }

  return {
    tracks,
    skipped,
    problems,
    track: (id) => tracks[rowOfId.get(id) ?? tracks.length],
    async similar(song, options = {}) {
      const [control, given] = splitControl(options);
      const { k } = parseOptions(similarTrackOptions, given);
      const row = findRow(song);
      if (row !== undefined) return toTracks(index.findNearest(index.vectors[row], k, [row]));
      return toTracks(
        index.findNearest(await embed(song, { ...control, threads: control.threads ?? threads }), k, []),
      );
    },
    radio(ids, options = {}) {
      const { k, seed } = parseOptions(trackRadioOptions, options);
      const seeds = [ids].flat().map(requireRow);
      if (seeds.length === 0)
        throw new UsageError("A radio needs a track to start from. Pass at least one id.");
      return toTracks(index.planRadio(seeds, k, seed, artists));
    },
  };
}
