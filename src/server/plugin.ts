import cors from "@fastify/cors";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { parseOptions, splitControl } from "../core/options.js";
import { formatTrace, HttpError, toHttpError } from "./errors.js";
import { createGuard } from "./guards.js";
import { registerOpenApi, getTraits, useZodSchemas } from "./openapi.js";
import { LIMITS, type PluginOptions, pluginOptions, readDatabaseVariable } from "./options.js";
import { addAudioRoutes } from "./routes/audio.js";
import { addCatalogueRoutes } from "./routes/catalogue.js";
import { addInstantMixRoutes } from "./routes/instant-mix.js";
import { addListRoutes } from "./routes/lists.js";
import { addPlayRoutes } from "./routes/plays.js";
import { addSongRoutes } from "./routes/songs.js";
import { addPageRoutes, addStatusRoutes } from "./routes/status.js";
import { openServices } from "./services.js";

export function sendError(reply: FastifyReply, error: HttpError): FastifyReply {
  reply.headers(error.headers);
  if (error.status === 401) reply.header("www-authenticate", "Bearer");
  if (error.status === 503) reply.header("retry-after", "1");
  return reply.code(error.status).type("application/json; charset=utf-8").send(JSON.stringify(error.body));
}

const LARGE_BODY = 2 ** 16;

/** Parsing, checking and handling a large body each take tens of milliseconds, so other requests go between them. */
function pauseIfLarge({ headers }: FastifyRequest, _reply: FastifyReply, done: () => void): void {
  if (Number(headers["content-length"]) < LARGE_BODY) done();
  // The first callback may run before Node has looked at its sockets again, but not the second.
  else setImmediate(() => setImmediate(done));
}

/** Fastify also refuses sound JSON whose keys could alter an object's prototype, and calls it invalid. */
function explainJsonFault(error: Error, text: string): Error {
  try {
    JSON.parse(text);
  } catch {
    return error;
  }
  return new HttpError(
    "unprocessable",
    'The keys "__proto__" and "constructor.prototype" are not allowed. Rename it.',
  );
}

function acceptOnlyJson(app: FastifyInstance): void {
  const parseJson = app.getDefaultJsonParser("error", "error");
  app.removeAllContentTypeParsers();
  app.addContentTypeParser<string>(
    "application/json",
    { parseAs: "string", bodyLimit: LIMITS.jsonBytes },
    (request, text, done) => {
      // Some clients name this type on every request, even a DELETE with no body.
      if (text === "") return done(null, undefined);
      void parseJson(request, text, (error, body) => done(error && explainJsonFault(error, text), body));
    },
  );
}

/**
 * Earmark's routes and page, as a Fastify plugin. Its hooks and handlers apply to its own routes only.
 * Registration ends when the models are warm, and closing the app releases the state folder.
 *
 * @param instance - The app. Fastify passes it.
 * @param options - The `models` or an `audio` folder to serve, and the options of `earmark serve`.
 * @throws {@link UsageError} if an option is unknown or out of range.
 * @throws {@link InputError} if a model cannot be opened, or another server is writing to the state folder.
 * @example
 * const app = Fastify({ pluginTimeout: 0, routerOptions: { maxParamLength: 512 } });
 * await app.register(earmarkPlugin, { prefix: "/music", models: ["models/recs"] });
 */
export async function earmarkPlugin(instance: FastifyInstance, options: PluginOptions): Promise<void> {
  // Fastify's own options for `register` arrive among the plugin's.
  const { prefix, logLevel, logSerializers, ...own } = options as PluginOptions & Record<string, unknown>;
  const [control, given] = splitControl(own);
  const settings = parseOptions(pluginOptions, given, "the server");
  settings.apiKey ??= process.env.EARMARK_API_KEY;
  if (settings.state === undefined) settings.database ??= readDatabaseVariable();
  const guard = createGuard(settings);
  const notice = control.onNotice ?? ((message: string): void => instance.log.info(message));
  const services = await openServices(settings, { ...control, onNotice: notice });

  const app = useZodSchemas(instance);
  app.addHook("onClose", () => services.close());
  // A host app's request log would hold each address, and so the users and songs in it.
  app.addHook("onRoute", (route) => void (route.logLevel = "warn"));
  app.addHook("onRoute", (route) => {
    if (route.schema?.body) route.preValidation = route.preHandler = pauseIfLarge;
  });
  acceptOnlyJson(instance);

  if (settings.cors.length > 0) {
    const origin = settings.cors.includes("*") ? "*" : settings.cors;
    await app.register(cors, { origin, methods: ["GET", "POST", "PUT", "DELETE"], maxAge: 600 });
  }
  app.addHook("onRequest", ({ socket, headers, routeOptions }, reply, done) => {
    reply.header("x-content-type-options", "nosniff");
    done(
      guard({
        localAddress: socket.localAddress,
        headers,
        needsKey: !getTraits(routeOptions.config).isPublic,
      }),
    );
  });
  // A connection's idle timeout is for a client that is silent, and not for an answer that takes long to make.
  app.addHook("preHandler", (_request, { raw }, done) => {
    raw.on("timeout", () => raw.headersSent && raw.destroy());
    done();
  });
  app.addHook("onResponse", ({ method, routeOptions }, { statusCode, elapsedTime }, done) => {
    services.metrics.countRequest(method, routeOptions.url ?? "", statusCode, elapsedTime / 1000);
    done();
  });
  app.setErrorHandler((error, { method, routeOptions }, reply) => {
    const failure = toHttpError(error);
    const isUnexpected = failure.code === "internal" && !reply.raw.destroyed;
    if (isUnexpected) notice(`${method} ${routeOptions.url} failed: ${formatTrace(error)}`);
    return sendError(reply, failure);
  });

  await registerOpenApi(app, Boolean(settings.apiKey));
  addListRoutes(app, services);
  addSongRoutes(app, services);
  addInstantMixRoutes(app, services);
  addCatalogueRoutes(app, services);
  addPlayRoutes(app, services);
  await addAudioRoutes(app, services, settings);
  addStatusRoutes(app, services);
  await addPageRoutes(app);
}
