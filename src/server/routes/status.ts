// The routes about the server itself, and its page.
import { readdir, readFile } from "node:fs/promises";
import { extname, win32 } from "node:path";
import { version } from "../../core/version.js";
import { HttpError } from "../errors.js";
import type { ServedRecommender } from "../models/batcher.js";
import type { App } from "../openapi.js";
import { answers, type RecommenderJson } from "../schemas.js";
import type { Services } from "../services.js";
import { isPrivateColumn } from "../songs/source.js";

const PAGE_FOLDER = new URL("../../../src/server/page/", import.meta.url);

const mediaTypes: Record<string, string> = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
  ".svg": "image/svg+xml",
};

const CONTENT_SECURITY_POLICY =
  "default-src 'self'; media-src 'self' blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const isPublic = { isPublic: true };

function describeRecommender({ model, training }: ServedRecommender, takesPlays: boolean): RecommenderJson {
  const { version, trainedAt, data } = training;
  return {
    name: model.name,
    users: model.userCount,
    songs: model.itemCount + model.unplayedCount,
    takesPlays,
    version,
    trainedAt,
    // Paths on this machine, and the addresses of databases, stay private.
    data: data && { ...data, source: win32.basename(data.source.replace(/\?.*/s, "")) },
  };
}

export function addStatusRoutes(app: App, services: Services): void {
  const { recommender, classifier, writer, music, songs, metrics } = services;
  const tags = ["status"];
  let isStopping = false;
  app.addHook("preClose", (done) => {
    isStopping = true;
    done();
  });

  app.get(
    "/health",
    {
      config: isPublic,
      schema: {
        tags,
        operationId: "checkHealth",
        summary: "Whether it is ready",
        response: { 200: answers.health },
      },
    },
    () => {
      if (isStopping) throw new HttpError("unavailable", "The server is stopping.");
      return { status: "ok" as const };
    },
  );

  app.get(
    "/v1/info",
    {
      schema: {
        tags,
        operationId: "getInfo",
        summary: "What is being served",
        response: { 200: answers.info },
      },
    },
    async () => ({
      version,
      recommender: recommender && describeRecommender(recommender, writer !== undefined),
      columns: songs?.catalogue.columnTypes.filter(({ name }) => !isPrivateColumn(name)),
      classifier: classifier && {
        name: classifier.model.name,
        classes: classifier.model.classes,
        features: classifier.model.features,
        takesAudio: await services.classifiesAudio(),
      },
      audio: music && { files: music.tracks.length },
      tags: services.hasTagger,
    }),
  );

  const text = { content: { "text/plain": { schema: { type: "string" } } } };
  app.get(
    "/metrics",
    { schema: { tags, operationId: "getMetrics", summary: "Prometheus metrics", response: { 200: text } } },
    async (_request, reply) =>
      reply.type(metrics.registry.contentType).send(await metrics.registry.metrics()),
  );

  app.get("/openapi.json", { config: isPublic, schema: { hide: true } }, () => app.swagger());
}

export async function addPageRoutes(app: App): Promise<void> {
  for (const name of await readdir(PAGE_FOLDER)) {
    const content = await readFile(new URL(name, PAGE_FOLDER));
    const path = name === "index.html" ? "/" : `/page/${name}`;
    app.get(path, { config: isPublic, schema: { hide: true } }, (request, reply) => {
      // The page's links are relative, so under a prefix its address must end with a slash.
      if (path === "/" && !request.url.split("?")[0].endsWith("/")) {
        return reply.redirect(`./${app.prefix.split("/").at(-1)}/`);
      }
      return reply
        .type(`${mediaTypes[extname(name)]}; charset=utf-8`)
        .headers({ "content-security-policy": CONTENT_SECURITY_POLICY, "cache-control": "no-cache" })
        .send(content);
    });
  }
}
