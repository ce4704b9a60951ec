import type { Recommender } from "../../index.js";
import { isMissing } from "../../io/columns/names.js";
import { HttpError } from "../errors.js";
import type { LiveRecommender } from "../models/live.js";
import type { App } from "../openapi.js";
import { answers, playsBody, type PostedPlay, userParams } from "../schemas.js";
import type { Services } from "../services.js";
import type { Play } from "../state/log-file.js";

/** Smaller Unix times are seconds. As milliseconds they would lie before 1974. */
const FIRST_MILLISECONDS = 1e11;
const USERS_SAMPLED = 1000;

const topRatings = new WeakMap<Recommender, number>();

/** To a model of ratings, a song that is played and not rated is one that its listener likes. */
function findTopRating(model: Recommender): number {
  let top = topRatings.get(model);
  if (top !== undefined) return top;
  let sampled = 0;
  for (const user of model.users()) {
    for (const { value } of model.userHistory(user)) top = Math.max(top ?? value, value);
    if (++sampled === USERS_SAMPLED) break;
  }
  topRatings.set(model, (top ??= 5));
  return top;
}

/** A play that a table reader would skip or alter must not be acknowledged. */
function checkReadable(id: string, name: string): void {
  if (!isMissing(id) && !/\p{Surrogate}/u.test(id)) return;
  const fault = isMissing(id) ? `is "${id}", which in a table means a missing value` : "is not valid Unicode";
  throw new HttpError("unprocessable", `${name} ${fault}. None of these plays was kept.`);
}

function completePlay({ user, item, value, time = Date.now(), id }: PostedPlay, model: Recommender): Play {
  const isSeconds = typeof time === "number" && time < FIRST_MILLISECONDS;
  return {
    user,
    item,
    value: value ?? (model.explicit ? findTopRating(model) : 1),
    time: new Date(isSeconds ? 1000 * time : time).toISOString(),
    id,
  };
}

export function addPlayRoutes(app: App, { writer, recommender, metrics }: Services): void {
  const common = { tags: ["plays"], hide: !writer };

  function requireWriter(): LiveRecommender {
    if (writer) return writer;
    if (recommender) throw new HttpError("read_only", "This server is read-only. Send this to the writer.");
    throw new HttpError("no_model", "This server was started with no recommender.");
  }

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
      const live = requireWriter();
      for (const [at, { user, item }] of body.entries()) {
        checkReadable(user, `body[${at}].user`);
        checkReadable(item, `body[${at}].item`);
      }
      const accepted = await live.addPlays(body.map((play) => completePlay(play, live.model)));
      metrics.countPlays(accepted, body.length - accepted);
      return { accepted };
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
      await requireWriter().deleteUser(user);
      return reply.code(204).send();
    },
  );
}
