// The routes that change the catalogue: add and edit songs, take one down, and put it back.
import type { App } from "../openapi.js";
import { answers, loggedSongParams, songsBody } from "../schemas.js";
import { requireWriter, type Services } from "../services.js";

export function addCatalogueRoutes(app: App, services: Services): void {
  const common = { tags: ["catalogue"], hide: !services.writer };
  const ofOneSong = { ...common, params: loggedSongParams, response: { 204: { type: "null" } } };

  app.put(
    "/v1/songs",
    {
      schema: {
        ...common,
        operationId: "putSongs",
        summary: "Add songs, or edit the columns that each row names",
        body: songsBody,
        response: { 200: answers.acceptedSongs },
      },
    },
    async ({ body }) => {
      await requireWriter(services).putSongs(body);
      return { accepted: body.length };
    },
  );

  app.delete(
    "/v1/songs/:item",
    {
      schema: {
        ...ofOneSong,
        operationId: "removeSong",
        summary: "Take a song down, even one that has not arrived yet; no list holds it again",
      },
    },
    async ({ params: { item } }, reply) => {
      await requireWriter(services).removeSongs([item]);
      return reply.code(204).send();
    },
  );

  app.post(
    "/v1/songs/:item/restore",
    { schema: { ...ofOneSong, operationId: "restoreSong", summary: "Put back a song that was taken down" } },
    async ({ params: { item } }, reply) => {
      await requireWriter(services).restoreSongs([item]);
      return reply.code(204).send();
    },
  );
}
