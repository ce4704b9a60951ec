// The routes that list songs and artists. Each answer has an id that a play may cite.
import { createListId, type ListOrigin } from "../list-ids.js";
import type { App } from "../openapi.js";
import * as schemas from "../schemas.js";
import type { Services } from "../services.js";
import { requireSongs } from "./songs.js";

const { answers } = schemas;

type Provenance = { list: string; model: string };
type SongList = { items: schemas.ScoredSongJson[] } & Provenance;

/**
 * Tastes are covered only in songs that the request itself names. A user's pending plays reach the model as a history,
 * and would otherwise change that user's list, and its cost, until the next update.
 */
function limitBalance<Controls extends { balance: boolean }>(
  controls: Controls,
  named?: unknown[],
): Controls {
  return { ...controls, balance: controls.balance && named !== undefined && named.length > 0 };
}

export function addListRoutes(app: App, services: Services): void {
  const common = { tags: ["lists"], hide: !services.songs, response: { 200: answers.list } };

  /** Reads the version as a list starts, since the model may be replaced before it is done. */
  function startList(route: ListOrigin["route"]): (songs: number) => Provenance {
    const origin = { route, version: requireSongs(services).version };
    return (songs) => {
      services.metrics.countShown(origin, songs);
      return { list: createListId(origin), model: origin.version };
    };
  }

  async function listSongs(
    route: ListOrigin["route"],
    listing: schemas.ScoredSongJson[] | Promise<schemas.ScoredSongJson[]>,
  ): Promise<SongList> {
    const finish = startList(route);
    const items = await listing;
    return { items, ...finish(items.length) };
  }

  /** In a query string, `exclude=a,b` means two songs, unless there is a song with the id "a,b". */
  function splitLists(controls: schemas.ListControls): schemas.ListControls {
    const { exclude, only } = controls;
    if (!exclude && !only) return controls;
    const { ids } = requireSongs(services).catalogue;
    const split = (text: string): string[] => (ids.indexOf(text) >= 0 ? [text] : text.split(","));
    return { ...controls, exclude: exclude?.flatMap(split), only: only?.flatMap(split) };
  }

  const findSimilar = (item: string, controls: schemas.ListControls): Promise<SongList> =>
    listSongs("similar", requireSongs(services, controls).similar(item, controls));

  app.get(
    "/v1/users/:user/recommendations",
    {
      schema: {
        ...common,
        hide: !services.recommender,
        operationId: "recommendForUser",
        summary: "The best songs for a user; popular ones for an unknown user",
        params: schemas.userParams,
        querystring: schemas.listQuery,
      },
    },
    ({ params: { user }, query }) => {
      const controls = limitBalance(splitLists(query));
      return listSongs("recommendations", requireSongs(services, query).recommend({ user }, controls));
    },
  );

  app.post(
    "/v1/recommendations",
    {
      schema: {
        ...common,
        operationId: "recommend",
        summary: "The best songs for a user, a history or both",
        body: schemas.recommendationsBody,
      },
    },
    ({ body: { user, history, skips, dislikes, explain, ...controls } }) => {
      const query = { user, history: history ?? (user === undefined ? [] : undefined), skips, dislikes };
      const songs = requireSongs(services, controls);
      return listSongs("recommendations", songs.recommend(query, limitBalance(controls, history), explain));
    },
  );

  const similar = { ...common, summary: "The songs most like a song", params: schemas.songParams };
  app.get(
    "/v1/songs/:item/similar",
    { schema: { ...similar, operationId: "findSimilar", querystring: schemas.listQuery } },
    ({ params, query }) => findSimilar(params.item, splitLists(query)),
  );
  app.post(
    "/v1/songs/:item/similar",
    { schema: { ...similar, operationId: "findSimilarWithBody", body: schemas.listBody } },
    ({ params, body }) => findSimilar(params.item, body),
  );

  app.post(
    "/v1/radio",
    {
      schema: {
        ...common,
        operationId: "buildRadio",
        summary: "A playlist from seed songs, a user, a history or words, or a path between songs",
        body: schemas.radioBody,
      },
    },
    ({ body }) => {
      const request = limitBalance(body, body.items ?? body.history);
      return listSongs("radio", requireSongs(services, body).radio(request));
    },
  );

  app.post(
    "/v1/mixes",
    {
      schema: {
        ...common,
        operationId: "buildMixes",
        summary: "A named playlist for each of a listener's tastes",
        body: schemas.mixesBody,
        response: { 200: answers.mixes },
      },
    },
    async ({ body }) => {
      const finish = startList("mixes");
      const mixes = await requireSongs(services, body).mixes(body);
      return { mixes, ...finish(mixes.flatMap(({ items }) => items).length) };
    },
  );

  app.get(
    "/v1/artists/:artist/similar",
    {
      schema: {
        ...common,
        operationId: "findSimilarArtists",
        summary: "The artists most like an artist",
        params: schemas.artistParams,
        querystring: schemas.pageQuery,
        response: { 200: answers.artists },
      },
    },
    async ({ params, query }) => {
      const finish = startList("artists");
      const { artists } = await requireSongs(services, query).similarArtists(params.artist, query);
      return { artists, ...finish(artists.flatMap(({ songs }) => songs).length) };
    },
  );
}
