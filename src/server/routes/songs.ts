import { HttpError } from "../errors.js";
import type { App } from "../openapi.js";
import {
  answers,
  type ListControls,
  listQuery,
  radioBody,
  recommendationsBody,
  searchQuery,
  songParams,
  userParams,
} from "../schemas.js";
import type { Services } from "../services.js";
import type { SongSource } from "../songs/source.js";

export function addSongRoutes(app: App, services: Services): void {
  const common = { tags: ["songs"], hide: !services.songs, response: { 200: answers.list } };

  function requireSongs(): SongSource {
    if (services.songs) return services.songs;
    throw new HttpError("no_model", "This server was started with no recommender and no folder of music.");
  }

  /** In a query string, `exclude=a,b` means two songs, unless there is a song called "a,b". */
  function splitLists(controls: ListControls): ListControls {
    const { exclude, only } = controls;
    if (!exclude && !only) return controls;
    const split = (text: string): string[] => (requireSongs().find(text) ? [text] : text.split(","));
    return { ...controls, exclude: exclude?.flatMap(split), only: only?.flatMap(split) };
  }

  app.get(
    "/v1/users/:user/recommendations",
    {
      schema: {
        ...common,
        hide: !services.recommender,
        operationId: "recommendForUser",
        summary: "The best songs for a user; popular ones for an unknown user",
        params: userParams,
        querystring: listQuery,
      },
    },
    async ({ params: { user }, query }) => ({
      items: await requireSongs().recommend({ user }, splitLists(query)),
    }),
  );

  app.post(
    "/v1/recommendations",
    {
      schema: {
        ...common,
        operationId: "recommend",
        summary: "The best songs for a user, a history or both",
        body: recommendationsBody,
      },
    },
    async ({ body: { user, history, skips, dislikes, explain, ...controls } }) => {
      const query = { user, history: history ?? (user === undefined ? [] : undefined), skips, dislikes };
      return { items: await requireSongs().recommend(query, controls, explain) };
    },
  );

  app.get(
    "/v1/songs/:item/similar",
    {
      schema: {
        ...common,
        operationId: "findSimilar",
        summary: "The songs most like a song",
        params: songParams,
        querystring: listQuery,
      },
    },
    async ({ params: { item }, query }) => {
      const songs = requireSongs();
      if (!songs.find(item))
        throw new HttpError("not_found", "No song has that id. Look it up at /v1/songs?q=.");
      return { items: await songs.similar(item, splitLists(query)) };
    },
  );

  app.post(
    "/v1/radio",
    {
      schema: {
        ...common,
        operationId: "buildRadio",
        summary: "A playlist from seed songs, a user or a history",
        body: radioBody,
      },
    },
    async ({ body }) => ({ items: await requireSongs().radio(body) }),
  );

  app.get(
    "/v1/songs",
    {
      schema: {
        ...common,
        operationId: "searchSongs",
        summary: "Look up songs by title or artist",
        querystring: searchQuery,
        response: { 200: answers.songs },
      },
    },
    ({ query: { q, k } }) => ({ items: requireSongs().search(q, { k }) }),
  );
}
