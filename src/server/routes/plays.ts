import type { App } from "../openapi.js";
import { answers, playsBody, userParams } from "../schemas.js";
import { requireWriter, type Services } from "../services.js";

export function addPlayRoutes(app: App, services: Services): void {
  const common = { tags: ["plays"], hide: !services.writer };

  app.post(
    "/v1/plays",
    {
      schema: {
        ...common,
        operationId: "addPlays",
        summary: "Log plays; they are on disk, and in the users' lists, when this answers",
        body: playsBody,
        response: { 200: answers.accepted },
      },
    },
    async ({ body }) => {
      const { metrics } = services;
      const accepted = await requireWriter(services).addPlays(body);
      metrics.countPlays(accepted.length, body.length - accepted.length);
      for (const { list, weight } of accepted)
        if (list !== undefined) metrics.countCitation(list, weight > 0 ? "played" : "skipped");
      return { accepted: accepted.length };
    },
  );

  app.delete(
    "/v1/users/:user",
    {
      schema: {
        ...common,
        operationId: "deleteUser",
        summary: "Remove a user from the answers, the log and the published model",
        params: userParams,
        response: { 204: { type: "null" } },
      },
    },
    async ({ params: { user } }, reply) => {
      await requireWriter(services).deleteUser(user);
      return reply.code(204).send();
    },
  );
}
