// The audio files that the server may send. A request names a song, never a path.
import { realpath } from "node:fs/promises";
import { posix, sep } from "node:path";
import type { Control } from "../../core/control.js";
import { pluralize } from "../../core/text.js";
import type { Track } from "../../index.js";
import { foldName } from "../../catalogue/names.js";

interface NamedSong {
  item: string;
  title?: string;
  artist?: string;
  file?: string;
}

const nameKey = ({ artist = "", title }: Pick<NamedSong, "artist" | "title">): string | undefined =>
  title && `${foldName(artist)}\n${foldName(title)}`;

export class MusicFolder {
  readonly tracks: Track[] = [];
  readonly #root: string;
  readonly #byKey = new Map<string, Track>();
  readonly #byName = new Map<string, Track>();

  private constructor(root: string) {
    this.#root = root.endsWith(sep) ? root : root + sep;
  }

  /** Keeps those of `tracks` that really lie in `folder`. */
  static async open(folder: string, tracks: readonly Track[], control: Control): Promise<MusicFolder> {
    const music = new MusicFolder(await realpath(folder));
    const paths = await Promise.all(tracks.map((track) => music.locate(track)));
    for (const track of tracks.filter((_, at) => paths[at] !== undefined)) music.#add(track);
    const leftOut = tracks.length - music.tracks.length;
    if (leftOut > 0) {
      const files = pluralize(leftOut, "audio file");
      control.onNotice?.(`Not serving ${files}: linked from outside ${folder}, or not named in UTF-8.`);
    }
    return music;
  }

  #add(track: Track): void {
    this.tracks.push(track);
    this.#byKey.set(track.id, track);
    const { dir, name } = posix.parse(track.id);
    for (const key of [String(track.path), posix.join(dir, name), name]) {
      if (!this.#byKey.has(key)) this.#byKey.set(key, track);
    }
    const key = nameKey(track);
    if (key !== undefined && !this.#byName.has(key)) this.#byName.set(key, track);
  }

  /** A song's track: by its path, with or without folders and extension, or else by artist and title. */
  match(song: NamedSong): Track | undefined {
    return (
      this.#byKey.get(song.file ?? "") ?? this.#byKey.get(song.item) ?? this.#byName.get(nameKey(song) ?? "")
    );
  }

  /** The real path of a track, unless it is gone or a link leads out of the folder. */
  async locate(track: Track): Promise<string | undefined> {
    const path = await realpath(String(track.path)).catch(() => undefined);
    return path?.startsWith(this.#root) ? path : undefined;
  }
}
