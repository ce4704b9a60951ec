// From a folder or a server to playlists in the owner's player, as M3U files or on the server.
import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import type { Track } from "../audio/analyse.js";
import type {
  AudioLibrary,
  SimilarTrack,
  TrackMix,
  TrackMixOptions,
  TrackPlaylistOptions,
} from "../audio/library-types.js";
import { audioLibraryOptions, trackMixOptions } from "../audio/playlists/options.js";
import type { AudioSource } from "../audio/sources.js";
import { isSubsonicAddress } from "../audio/subsonic/address.js";
import type { PublishedPlaylist } from "../audio/subsonic/index.js";
import { parseConditions } from "../catalogue/conditions.js";
import type { Control } from "../core/control.js";
import { explainFileError, InputError, OptionError, UsageError } from "../core/errors.js";
import { parseOptions, splitControl, splitOptions } from "../core/options.js";
import { pluralize, quote } from "../core/text.js";
import { formatM3u } from "../export/m3u.js";
import type { HistoryReadOptions } from "../io/readers/history.js";
import { replaceFile } from "../store/replace-file.js";
import { openAudioLibrary } from "./audio.js";

export const playlistSourceOptions = audioLibraryOptions.omit({ describe: true });

const destination = (value: string, description: string): z.ZodOptional<z.ZodString> =>
  z.string().trim().min(1).optional().meta({ value }).describe(description);

export const playlistDestinationOptions = z.object({
  out: destination("FILE", "write the playlist to this M3U file"),
  publish: destination("NAME", "save the playlist on the Subsonic server, in place of any of that name"),
});

export const mixDestinationOptions = z.object({
  out: destination("DIR", "write an M3U file for each mix into this folder"),
  publish: destination("NAME", 'save the mixes on the Subsonic server as "NAME 1", "NAME 2" and so on'),
});

type CreationOptions = z.input<typeof playlistSourceOptions> & HistoryReadOptions;
/** Options of {@link createPlaylist}. */
export type PlaylistCreationOptions = TrackPlaylistOptions &
  CreationOptions &
  z.input<typeof playlistDestinationOptions>;
/** Options of {@link createMixes}. */
export type MixCreationOptions = TrackMixOptions & CreationOptions & z.input<typeof mixDestinationOptions>;

/** A playlist, and where it was saved. */
export interface SavedPlaylist {
  tracks: SimilarTrack[];
  /** The M3U file, with `out`. */
  file?: string;
  /** The playlist on the server, with `publish`. */
  published?: PublishedPlaylist;
}

type Destinations = z.output<typeof playlistDestinationOptions>;

const checkedEarly = trackMixOptions.omit({ exclude: true, only: true });

/** Leaves room for a number and an extension in the 255 bytes that file systems allow. */
const MAX_NAME_LENGTH = 60;

const listSources = (source: AudioSource): unknown[] =>
  [typeof source === "object" && source !== null && "paths" in source ? source.paths : source].flat();

/** The text of an M3U playlist, with absolute paths. */
export function formatTracksAsM3u(tracks: readonly Track[], options: Control & { name?: string }): string {
  const entries = tracks.map(({ id, path, title, artist, duration }) => {
    if (path !== undefined) return { file: path, title, artist, seconds: duration };
    throw new UsageError(
      `The track ${quote(id)} has no file for an M3U playlist to name. For a server, use \`publish\`.`,
    );
  });
  return formatM3u(entries, options);
}

/** Refuses what can be told to be wrong before an analysis that may take hours, and then opens the library. */
async function prepare(
  source: AudioSource,
  { out, publish }: Destinations,
  given: Pick<TrackMixOptions, "where" | "history">,
  control: Control,
): Promise<[library: AudioLibrary, others: object]> {
  const sources = listSources(source);
  if (publish !== undefined && !(sources.length === 1 && isSubsonicAddress(sources[0])))
    throw new OptionError("publish", "needs one Subsonic server as the music. For a folder, use `out`.");
  if (out !== undefined && sources.some(isSubsonicAddress))
    throw new OptionError("out", "writes the paths of files, which a server's songs lack. Use `publish`.");
  parseOptions(checkedEarly, splitOptions(checkedEarly, given)[0]);
  parseConditions(given.where);
  const { history } = given;
  if (typeof history === "string" && /^[^*?:]{2,}$/.test(history) && !existsSync(history))
    throw new InputError(`Cannot read ${history}: it does not exist. Check the path.`);
  const [opening, others] = splitOptions(playlistSourceOptions, given);
  return [await openAudioLibrary(source, { ...opening, describe: true, ...control }), others];
}

async function save(
  source: AudioSource,
  { tracks, name }: { tracks: SimilarTrack[]; name?: string },
  { out, publish }: Destinations,
  control: Control,
): Promise<Omit<SavedPlaylist, "tracks">> {
  if ((out ?? publish) === undefined) return {};
  // An empty playlist must not take the place of a good one.
  if (tracks.length === 0) throw new InputError("No track fits, so nothing was saved. Ask for less.");
  const count = pluralize(tracks.length, "track");
  if (out !== undefined) {
    await replaceFile(out, formatTracksAsM3u(tracks, { ...control, name })).catch((error: unknown) => {
      throw explainFileError(error, "write", out);
    });
    control.onNotice?.(`Wrote ${count} to ${out}.`);
    return { file: out };
  }
  const { connectSubsonic, publishPlaylist } = await import("../audio/subsonic/index.js");
  const session = await connectSubsonic(listSources(source)[0] as string, control);
  const ids = tracks.map(({ id }) => id);
  const published = await publishPlaylist(session, publish ?? "", ids);
  control.onNotice?.(
    `${published.isReplaced ? "Replaced" : "Saved"} the playlist ${quote(published.name)}, with ${count}.`,
  );
  return { published };
}

/** A mix's name is made of tags, so it may hold anything. */
function toFileName(name: string, number: number): string {
  const safe = name.replaceAll(": ", " - ").replace(/[\p{Cc}<>:"/\\|?*]+/gu, "_");
  return `${number} ${[...safe].slice(0, MAX_NAME_LENGTH).join("").trim()}.m3u`;
}

/**
 * Makes a playlist from words, songs, conditions or a history, and saves it if asked. Nothing is trained.
 *
 * @param source - A folder, an array of folders and files, or the address of a Subsonic server.
 * @throws {@link InputError} if there is no usable audio, or a playlist that is to be saved is empty.
 * @example
 * const { tracks } = await createPlaylist("music", { words: "jazz", k: 10, out: "jazz.m3u" });
 */
export async function createPlaylist(
  source: AudioSource,
  options: PlaylistCreationOptions = {},
): Promise<SavedPlaylist> {
  const [control, given] = splitControl(options);
  const [places, query] = splitOptions(playlistDestinationOptions, given);
  const destinations = parseOptions(playlistDestinationOptions, places);
  if (given.to !== undefined && given.like === undefined)
    throw new OptionError("to", "needs a song to start from. Pass it as `like`.");
  const [library, others] = await prepare(source, destinations, query, control);
  const tracks = await library.playlist({ ...others, ...control });
  return { tracks, ...(await save(source, { tracks }, destinations, control)) };
}

/**
 * Makes a named playlist for each taste in a history, or else in the whole library, and saves them if asked.
 *
 * @param source - A folder, an array of folders and files, or the address of a Subsonic server.
 * @returns The mixes, largest taste first. No track is in two of them.
 * @throws {@link InputError} if there is no usable audio, or the library has none of the history's songs.
 * @example
 * for (const { name, file } of await createMixes("music", { k: 10, out: "mixes" })) console.log(name, file);
 */
export async function createMixes(
  source: AudioSource,
  options: MixCreationOptions = {},
): Promise<(TrackMix & SavedPlaylist)[]> {
  const [control, given] = splitControl(options);
  const [places, query] = splitOptions(mixDestinationOptions, given);
  const { out, publish } = parseOptions(mixDestinationOptions, places);
  const [library, others] = await prepare(source, { out, publish }, query, control);
  const mixes = await library.mixes({ ...others, ...control });
  if (mixes.length === 0 || mixes.length < (given.mixes ?? 0)) {
    control.onNotice?.(
      `There are tracks for only ${pluralize(mixes.length, "mix", "mixes")}.` +
        (given.history && !given.repeats ? " Those in the history are left out (see `repeats`)." : ""),
    );
  }
  if (out !== undefined) {
    await mkdir(out, { recursive: true }).catch((error: unknown) => {
      throw explainFileError(error, "write", out);
    });
  }
  const saved = [];
  for (const [at, mix] of mixes.entries()) {
    const where = {
      out: out && join(out, toFileName(mix.name, at + 1)),
      publish: publish && `${publish} ${at + 1}`,
    };
    saved.push({ ...mix, ...(await save(source, mix, where, control)) });
  }
  return saved;
}
