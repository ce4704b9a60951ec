// The routes that look songs up.
import { parseConditions, type Where } from "../../catalogue/conditions.js";
import { OptionError } from "../../core/errors.js";
import { HttpError } from "../errors.js";
import type { App } from "../openapi.js";
import { LIMITS } from "../options.js";
import { answers, searchQuery, songParams } from "../schemas.js";
import type { Services } from "../services.js";
import { isPrivateColumn, type SongSource } from "../songs/source.js";

/** The server's songs, for a request whose conditions it may answer. */
export function requireSongs({ songs }: Services, { where }: { where?: Where } = {}): SongSource {
  if (!songs)
    throw new HttpError("no_model", "This server was started with no recommender and no folder of music.");
  const conditions = parseConditions(where);
  if (conditions.length > LIMITS.conditions)
    throw new OptionError("where", `may hold at most ${LIMITS.conditions} conditions. Leave some out.`);
  if (conditions.some(({ column }) => isPrivateColumn(column)))
    throw new OptionError("where", "may not name the column file, since paths stay private. Name another.");
  return songs;
}

export function addSongRoutes(app: App, services: Services): void {
  const common = { tags: ["songs"], hide: !services.songs };

  app.get(
    "/v1/songs",
    {
      schema: {
        ...common,
        operationId: "searchSongs",
        summary: "Look up songs by title, artist or album",
        querystring: searchQuery,
        response: { 200: answers.songs },
      },
    },
    async ({ query: { q, ...controls } }) => ({
      items: await requireSongs(services, controls).search(q, controls),
    }),
  );

  app.get(
    "/v1/songs/:item",
    {
      schema: {
        ...common,
        operationId: "getSong",
        summary: "A song's columns",
        params: songParams,
        response: { 200: answers.song },
      },
    },
    ({ params: { item } }) => {
      const song = requireSongs(services).find(item);
      if (song) return song;
      throw new HttpError("not_found", "No song has that id, or it was taken down. Search at /v1/songs?q=.");
    },
  );

  app.get(
    "/v1/words",
    {
      schema: {
        ...common,
        operationId: "listWords",
        summary: "The words that a music library's playlists can be made from",
        response: { 200: answers.words },
      },
    },
    () => ({ words: requireSongs(services).listWords() }),
  );
}
