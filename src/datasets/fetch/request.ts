// Node's own client rather than `fetch`, which unzips a .gz sent with Content-Encoding and so breaks resuming.
import { type Agent, get as getPlain, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import { get as getSecure } from "node:https";
import { checkServerIdentity, type PeerCertificate } from "node:tls";
import { quote } from "../../core/text.js";
import { version } from "../../core/version.js";

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];

/** A failed attempt. `retryAfter` is the seconds that the server asked for, or `"never"` if trying again cannot help. */
export class DownloadFault extends Error {
  constructor(
    cause: string,
    readonly retryAfter?: number | "never",
    readonly remedy?: string,
  ) {
    super(cause);
  }
}

export interface Connection {
  /** Seconds of silence after which the connection counts as dropped. */
  timeout: number;
  signal?: AbortSignal;
}

/** The agent for the proxy that the environment names for `url`, or false to connect directly. */
async function createAgent(url: URL, signal: AbortSignal): Promise<Agent | false> {
  const proxy = (await import("proxy-from-env")).getProxyForUrl(url.href);
  if (!proxy) return false;
  // Many people leave out the scheme and mean plain HTTP, as curl does.
  const isBare = !Object.values(process.env).includes(proxy);
  const address = isBare ? proxy.replace(/^https:/, "http:") : proxy;
  if (!/^https?:\/\//.test(address) || !URL.canParse(address)) {
    const remedy = "Set HTTPS_PROXY and HTTP_PROXY to an address such as http://host:3128";
    throw new DownloadFault("the proxy is not an HTTP or HTTPS address", "never", remedy);
  }
  return url.protocol === "https:"
    ? new (await import("https-proxy-agent")).HttpsProxyAgent(address, { signal })
    : new (await import("http-proxy-agent")).HttpProxyAgent(address, { signal });
}

async function send(
  url: URL,
  headers: OutgoingHttpHeaders,
  { timeout, signal }: Connection,
): Promise<IncomingMessage> {
  const get = url.protocol === "https:" ? getSecure : getPlain;
  const always = { "user-agent": `earmark/${version}`, "accept-encoding": "identity" };
  const tunnel = new AbortController();
  const agent = await createAgent(url, AbortSignal.any([tunnel.signal, ...(signal ? [signal] : [])]));
  const silence = new DownloadFault(`the server was silent for ${timeout} s`);
  let timer: NodeJS.Timeout | undefined;
  return new Promise<IncomingMessage>((resolve, reject) => {
    const request = get(url, {
      headers: { ...always, ...headers },
      agent,
      timeout: 1000 * timeout,
      signal,
      // Through a tunnel, Node would check the certificate of a numeric address against "localhost".
      checkServerIdentity: (_: string, certificate: PeerCertificate) =>
        checkServerIdentity(url.hostname.replace(/^\[|\]$/g, ""), certificate),
    });
    const giveUp = (): void => {
      reject(silence);
      request.destroy(silence);
      tunnel.abort();
    };
    request.on("response", resolve).on("error", reject).on("timeout", giveUp);
    // A request has no socket to time out until the proxy has opened its tunnel.
    timer = setTimeout(giveUp, 1000 * timeout);
  }).finally(() => clearTimeout(timer));
}

/** The response at the end of any redirects, which never lead from HTTPS to HTTP. */
export async function request(
  address: string,
  headers: OutgoingHttpHeaders,
  connection: Connection,
): Promise<IncomingMessage> {
  let url = new URL(address);
  for (let hop = 0; hop <= MAX_REDIRECTS; hop++) {
    const response = await send(url, headers, connection);
    const { location } = response.headers;
    if (!REDIRECTS.includes(response.statusCode ?? 0) || location === undefined) return response;
    response.destroy();
    const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
    if (!next || ![url.protocol, "https:"].includes(next.protocol)) {
      throw new DownloadFault(`it redirects to ${quote(location)}, which is not safe to follow`, "never");
    }
    url = next;
  }
  throw new DownloadFault(`it redirects more than ${MAX_REDIRECTS} times`, "never");
}

/** The fault that an unwanted status stands for. */
export function statusFault({ statusCode = 0, statusMessage, headers }: IncomingMessage): DownloadFault {
  if (statusCode === 407) {
    const remedy = "Put your name and password in the proxy's address, as in http://name:password@host:3128";
    return new DownloadFault("the proxy asks for a password", "never", remedy);
  }
  const isPassing = statusCode >= 500 || statusCode === 408 || statusCode === 429;
  const asked = /^\d+$/.test(headers["retry-after"] ?? "") ? Number(headers["retry-after"]) : undefined;
  return new DownloadFault(`the server answered ${statusCode} ${statusMessage}`, isPassing ? asked : "never");
}
