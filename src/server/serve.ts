// The plugin in a server of its own, with the limits that only a whole server can set.
import { maxHeaderSize, STATUS_CODES } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import Fastify, { type FastifyInstance, type HTTPMethods } from "fastify";
import { errorCode, InputError } from "../core/errors.js";
import { parseOptions, splitControl } from "../core/options.js";
import { HttpError } from "./errors.js";
import { checkListenAddress } from "./guards.js";
import { LIMITS, type ServerOptions, serverOptions } from "./options.js";
import { earmarkPlugin, sendError } from "./plugin.js";

/** A server that is listening, with its models warm. */
export interface RunningServer {
  /** Such as "http://127.0.0.1:8080". */
  url: string;
  /**
   * Stops taking connections, answers the requests under way for up to 25 seconds, and releases the state.
   *
   * @example
   * await server.close();
   */
  close(): Promise<void>;
}

const METHODS: HTTPMethods[] = ["GET", "HEAD", "POST", "PUT", "DELETE"];

const listenFaults: Record<string, string> = {
  EADDRINUSE: "another program is using that port. Choose another `port`.",
  EACCES: "permission is denied. Choose a `port` above 1023.",
  EADDRNOTAVAIL: "this machine has no such address. Check `host`.",
  ENOTFOUND: "that name is unknown. Check `host`.",
};

/** Answers a request that never became one: it was too slow, its headers were too long, or it was not HTTP. */
function refuseConnection(error: Error, socket: Socket, requestSeconds: number): void {
  const known: Record<string, HttpError | undefined> = {
    ERR_HTTP_REQUEST_TIMEOUT: new HttpError(
      "timeout",
      `The request took too long to arrive. The limit is ${requestSeconds} s (--request-timeout), ` +
        `and at most ${LIMITS.headerSeconds} s for its headers.`,
    ),
    HPE_HEADER_OVERFLOW: new HttpError(
      "headers_too_large",
      `The address and headers are too long: the limit is ${maxHeaderSize / 1024} KiB. ` +
        "Send a long list as JSON, with POST /v1/recommendations or POST /v1/songs/{item}/similar.",
    ),
  };
  const { status, body } =
    known[errorCode(error) ?? ""] ?? new HttpError("invalid_request", "That is not HTTP.");
  const text = JSON.stringify(body);
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    "Content-Type: application/json",
    `Content-Length: ${Buffer.byteLength(text)}`,
    "Connection: close",
  ];
  if (socket.writable) socket.write(`${head.join("\r\n")}\r\n\r\n${text}`);
  socket.destroy();
}

function createApp(requestSeconds: number): FastifyInstance {
  const requestTimeout = Math.ceil(1000 * requestSeconds);
  const app = Fastify({
    pluginTimeout: 0,
    requestTimeout,
    connectionTimeout: Math.max(1000 * LIMITS.idleSeconds, 2 * requestTimeout),
    http: {
      requestTimeout,
      headersTimeout: Math.min(1000 * LIMITS.headerSeconds, requestTimeout),
      connectionsCheckingInterval: 250,
      // The guard decides, since a health probe may send no Host.
      requireHostHeader: false,
    },
    // The schemas limit ids, with a clearer message than the router's.
    routerOptions: { maxParamLength: 2 ** 14 },
    return503OnClosing: false,
    clientErrorHandler: (error, socket) => refuseConnection(error, socket, requestSeconds),
    frameworkErrors: (_error, _request, reply) =>
      void sendError(
        reply,
        new HttpError("invalid_request", "The address is not valid. Percent-encode ids."),
      ),
  });
  // A hook, unlike a not-found handler, answers before Fastify reads the body or finds fault with it.
  app.addHook("onRequest", ({ is404, url }, reply, done) => {
    if (!is404) return done();
    const allowed = METHODS.filter((method) => app.findRoute({ method, url: url.split("?")[0] })).join(", ");
    if (allowed === "") sendError(reply, new HttpError("not_found", "No such route. See /openapi.json."));
    else sendError(reply, new HttpError("method_not_allowed", `Use ${allowed}.`, { allow: allowed }));
  });
  return app;
}

async function drain(app: FastifyInstance): Promise<void> {
  // Node closes only the connections that are idle at this moment. The others become idle as they are answered.
  const sweep = setInterval(() => app.server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => app.server.closeAllConnections(), 1000 * LIMITS.drainSeconds);
  try {
    await app.close();
  } finally {
    clearInterval(sweep);
    clearTimeout(deadline);
  }
}

/**
 * Serves models over HTTP, as `earmark serve` does.
 *
 * @param options - The `models` or an `audio` folder to serve. By default it listens on 127.0.0.1, port 8080.
 * @returns The server, once its models are warm and it is listening.
 * @throws {@link UsageError} if an option is wrong, or `host` is not loopback and there is no API key.
 * @throws {@link InputError} if a model cannot be opened, the port is taken, or another server has the state.
 * @example
 * const server = await serve({ models: ["models/recs"], port: 0 });
 * const answer = await fetch(`${server.url}/v1/users/ann/recommendations?k=5`);
 * await server.close();
 */
export async function serve(options: ServerOptions): Promise<RunningServer> {
  const [control, given] = splitControl(options);
  const { host, port, requestTimeout, ...settings } = parseOptions(serverOptions, given, "the server");
  settings.apiKey ??= process.env.EARMARK_API_KEY;
  checkListenAddress(host, settings);

  const app = createApp(requestTimeout);
  try {
    await app.register(earmarkPlugin, { ...settings, ...control });
    control.signal?.throwIfAborted();
    await app.listen({ host, port });
  } catch (error) {
    await app.close();
    const fault = listenFaults[errorCode(error) ?? ""];
    throw fault
      ? new InputError(`Cannot listen on ${host}, port ${port}: ${fault}`, { cause: error })
      : error;
  }
  const name = host.includes(":") ? `[${host}]` : host;
  return { url: `http://${name}:${(app.server.address() as AddressInfo).port}`, close: () => drain(app) };
}
