// What the commands that list a library's tracks have in common.
import { z } from "zod";
import type { SimilarTrack } from "../../../audio/library-types.js";
import type { Control } from "../../../core/control.js";
import { formatTracksAsM3u } from "../../../workflows/playlists.js";
import { type Output, toRows } from "../../print/output.js";

export const MUSIC = { "<path...>": "audio files, folders of them, or subsonic+https://USER@HOST" };

export const historyFlag = z
  .string()
  .min(1)
  .optional()
  .meta({ value: "FILE" })
  .describe("one person's songs: a playlist, a table, or an export from Spotify, Last.fm or ListenBrainz");

/** A server's ids say nothing to a reader, so its songs are named as well. */
export const listNameColumns = (tracks: readonly SimilarTrack[]): ("artist" | "title")[] =>
  tracks.some(({ path }) => path === undefined) ? ["artist", "title"] : [];

export function toPlaylistOutput(tracks: readonly SimilarTrack[], { onNotice }: Control): Output {
  const ranked = tracks.map((track, at) => ({ ...track, rank: at + 1 }));
  return {
    ...toRows(["id", "rank", "score", ...listNameColumns(tracks)], ranked),
    m3u: () => formatTracksAsM3u(tracks, { onNotice }),
  };
}
