// The audio that the server may send: the files of a folder, or the songs of a Subsonic server. A request names a
// song, never a path.
import { realpath } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { sep } from "node:path";
import { createTrackCatalogue } from "../../audio/playlists/catalogue.js";
import { isSubsonicAddress } from "../../audio/subsonic/address.js";
import type { Catalogue } from "../../catalogue/catalogue.js";
import type { NamedSong } from "../../catalogue/match.js";
import type { Control } from "../../core/control.js";
import { pluralize } from "../../core/text.js";
import type { Track } from "../../index.js";

type SongStreamer = (id: string, range: string | undefined) => Promise<IncomingMessage>;

async function locateInside(root: string, { path }: Track): Promise<string | undefined> {
  const real = path && (await realpath(path).catch(() => undefined));
  return real?.startsWith(root.endsWith(sep) ? root : root + sep) ? real : undefined;
}

export class MusicFolder {
  #catalogue: Catalogue | undefined;

  /** `origin` is the real path of the folder, or what fetches a server's songs. */
  private constructor(
    readonly tracks: readonly Track[],
    private readonly origin: string | SongStreamer,
  ) {}

  /** Of a folder's `tracks`, it keeps those that really lie in it. */
  static async open(source: string, tracks: readonly Track[], control: Control): Promise<MusicFolder> {
    if (isSubsonicAddress(source)) {
      const { connectSubsonic, openStream } = await import("../../audio/subsonic/index.js");
      const session = await connectSubsonic(source, control);
      return new MusicFolder(tracks, (id, range) => openStream(session, id, range));
    }
    const root = await realpath(source);
    const paths = await Promise.all(tracks.map((track) => locateInside(root, track)));
    const kept = tracks.filter((_, at) => paths[at] !== undefined);
    if (kept.length < tracks.length) {
      const files = pluralize(tracks.length - kept.length, "audio file");
      control.onNotice?.(`Not serving ${files}: linked from outside ${source}, or not named in UTF-8.`);
    }
    return new MusicFolder(kept, root);
  }

  /** Each song's track, as the catalogue finds it. A model's id may be the name of a file. */
  matchAll(songs: readonly NamedSong[]): (Track | undefined)[] {
    this.#catalogue ??= createTrackCatalogue(
      this.tracks.map((track) => ({ track })),
      "the server",
    );
    const named = songs.map(({ item, title, artist, file }) => ({ item, title, artist, file }));
    return this.#catalogue.find(named).map((song) => this.tracks[song]);
  }

  match(song: NamedSong): Track | undefined {
    return this.matchAll([song])[0];
  }

  /** The real path of a track, unless it is on a server, is gone, or a link leads out of the folder. */
  async locate(track: Track): Promise<string | undefined> {
    return typeof this.origin === "string" ? locateInside(this.origin, track) : undefined;
  }

  /** A server's answer for a track, or for the part that a Range header names. Undefined for a folder's. */
  openStream(track: Track, range?: string): Promise<IncomingMessage> | undefined {
    return typeof this.origin === "string" ? undefined : this.origin(track.id, range);
  }
}
