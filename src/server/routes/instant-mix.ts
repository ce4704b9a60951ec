// The routes that Navidrome's AudioMuse-AI plugin calls for Instant Mix. Their names and keys are that plugin's.
// It sends parameters that mean nothing here, and shows its user no error. So these routes ignore unknown
// parameters, and shorten a list that is asked to be too long.
import { z } from "zod";
import type { Catalogue } from "../../catalogue/catalogue.js";
import { readText } from "../../catalogue/columns.js";
import type { App } from "../openapi.js";
import { LIMITS } from "../options.js";
import { idText, radioBody, type ScoredSongJson, type SongJson } from "../schemas.js";
import type { Services } from "../services.js";
import { requireSongs } from "./songs.js";

const count = (fallback: number): z.ZodDefault<z.ZodInt> =>
  z.int().min(0).default(fallback).describe(`how many to list; at most ${LIMITS.costlyK} are given`);

const namedSong = z.object({ item_id: z.string(), title: z.string() });
const tracks = z.array(
  namedSong.extend({ author: z.string(), album: z.string(), distance: z.number().min(0).max(1) }),
);
const artists = z.array(
  z.object({
    artist: z.string(),
    artist_id: z.string().describe("empty if the library has none"),
    component_matches: z.array(
      z.object({
        artist1_representative_songs: z.array(namedSong),
        artist2_representative_songs: z.array(namedSong),
      }),
    ),
  }),
);

const toNamedSong = ({ item, title = "" }: SongJson): z.output<typeof namedSong> => ({
  item_id: item,
  title,
});

function toTrack(song: ScoredSongJson, catalogue: Catalogue): z.output<typeof tracks>[number] {
  const album = readText(catalogue.columns.getTexts("album"), catalogue.ids.indexOf(song.item)) ?? "";
  // A library's score is a cosine, from −1 to 1.
  const distance = Math.min(1, Math.max(0, (1 - song.score) / 2));
  return { ...toNamedSong(song), author: song.artist ?? "", album, distance };
}

export function addInstantMixRoutes(app: App, services: Services): void {
  const common = { tags: ["Instant Mix"], hide: !services.music };

  async function listTracks(
    length: number,
    request: z.input<typeof radioBody>,
  ): Promise<z.output<typeof tracks>> {
    const k = Math.min(length, LIMITS.costlyK);
    if (k === 0) return [];
    const songs = requireSongs(services);
    const playlist = await songs.radio(radioBody.parse({ ...request, k }));
    return playlist.map((song) => toTrack(song, songs.catalogue));
  }

  app.get(
    "/api/similar_tracks",
    {
      schema: {
        ...common,
        operationId: "findSimilarTracks",
        summary: "The songs most like a song, nearest first, with no second copy of any",
        querystring: z.object({ item_id: idText, n: count(10) }),
        response: { 200: tracks },
      },
    },
    async ({ query }) => {
      const nearest = await listTracks(query.n, { items: [query.item_id], variety: 0, artistGap: 0 });
      return nearest.sort((a, b) => a.distance - b.distance);
    },
  );

  app.get(
    "/api/find_path",
    {
      schema: {
        ...common,
        operationId: "findPath",
        summary: "A playlist that leads from one song to another, and holds both",
        querystring: z.object({ start_song_id: idText, end_song_id: idText, max_steps: count(25) }),
        response: { 200: z.object({ path: tracks }) },
      },
    },
    async ({ query }) => ({
      path: await listTracks(Math.max(2, query.max_steps), {
        items: [query.start_song_id],
        to: query.end_song_id,
      }),
    }),
  );

  app.get(
    "/api/similar_artists",
    {
      schema: {
        ...common,
        operationId: "findArtistsForInstantMix",
        summary: "The artists most like one that is given by id or by name",
        querystring: z.object({
          artist: idText,
          n: count(10),
          include_component_matches: z.boolean().default(false).describe("add the songs that are most alike"),
        }),
        response: { 200: artists },
      },
    },
    async ({ query }) => {
      const k = Math.min(query.n, LIMITS.costlyK);
      if (k === 0) return [];
      const found = await requireSongs(services).similarArtists(query.artist, { k, offset: 0 });
      const compared = found.compared.map(toNamedSong);
      return found.artists.map(({ artist, artistId = "", songs }) => ({
        artist,
        artist_id: artistId,
        component_matches: query.include_component_matches
          ? [{ artist1_representative_songs: compared, artist2_representative_songs: songs.map(toNamedSong) }]
          : [],
      }));
    },
  );
}
