// A Subsonic server, such as Navidrome, as a library of songs and a place to save playlists.
import type { IncomingMessage } from "node:http";
import { z } from "zod";
import type { Control } from "../../core/control.js";
import { UsageError } from "../../core/errors.js";
import type { RemoteFile } from "../decode/remote-file.js";
import { parseSubsonicAddress, PASSWORD_VARIABLE } from "./address.js";
import { Session } from "./session.js";
import { SongFiles } from "./song-file.js";
import { listOf, listSongs, type SubsonicSong, text } from "./songs.js";

/** A playlist that was saved on a server. */
export interface PublishedPlaylist {
  /** The server's id for it. */
  id: string;
  name: string;
  /** Whether it took the place of the user's playlist of that name. */
  isReplaced: boolean;
}

const playlist = z.object({ id: text, name: text, owner: text.optional() });
const playlistsAnswer = z.object({ playlists: z.object({ playlist: listOf(playlist) }).nullish() });

/** Signs in, with the password in the environment. */
export async function connectSubsonic(address: string | URL, control: Control = {}): Promise<Session> {
  const parsed = parseSubsonicAddress(address);
  const password = process.env[PASSWORD_VARIABLE];
  if (!password) throw new UsageError(`${parsed.name} needs a password. Put it in ${PASSWORD_VARIABLE}.`);
  const session = new Session(parsed, password, control);
  await session.signIn();
  return session;
}

/** A song on a server, with what analysis needs of it. */
export interface RemoteSong extends SubsonicSong {
  file: RemoteFile;
  /** Names this song of this server, and changes when its file does. It holds no secret. */
  version: string;
}

/** Every song on the server. */
export async function listRemoteSongs(session: Session): Promise<RemoteSong[]> {
  const files = new SongFiles(session);
  return (await listSongs(session)).map((song) => ({
    ...song,
    file: files.get(song.id),
    version: JSON.stringify([session.address.base, song.id, song.size, song.duration]),
  }));
}

/** The id of the user's own playlist called `name`. The server also lists other people's public playlists. */
async function findPlaylist(session: Session, name: string): Promise<string | undefined> {
  const { playlists } = await session.call("getPlaylists", {}, playlistsAnswer);
  const user = session.address.user.toLowerCase();
  return playlists?.playlist.find(
    (each) => each.name === name && (each.owner?.toLowerCase() ?? user) === user,
  )?.id;
}

/** Saves the songs with these ids, in this order, in place of the user's playlist of that name if there is one. */
export async function publishPlaylist(
  session: Session,
  name: string,
  ids: readonly string[],
): Promise<PublishedPlaylist> {
  if (name.trim() === "") throw new UsageError("A playlist needs a name. Give one that is not blank.");
  if (ids.length === 0)
    throw new UsageError("There are no songs to publish. Ask for a playlist that has some.");
  let isReplaced: boolean | undefined;
  // Each attempt looks first, since one whose answer was lost may have made the playlist.
  return session.retry("save a playlist on", async () => {
    const playlistId = await findPlaylist(session, name);
    isReplaced ??= playlistId !== undefined;
    const target: Record<string, string> = playlistId === undefined ? { name } : { playlistId };
    const answer = z.object({ playlist: playlist.optional().catch(undefined) });
    const saved = await session.call("createPlaylist", { ...target, songId: ids }, answer);
    return {
      id: playlistId ?? saved.playlist?.id ?? (await findPlaylist(session, name)) ?? "",
      name,
      isReplaced,
    };
  });
}

/**
 * A song's file, or the part that a Range header names, for a server of ours to pass on. Copy the status and the
 * Content-Type, Content-Length, Content-Range and Accept-Ranges headers. Destroy the response if it is not read.
 */
export function openStream(session: Session, id: string, range?: string): Promise<IncomingMessage> {
  return session.retry("play a song of", () => session.openSong(id, range), { retries: 0 });
}
