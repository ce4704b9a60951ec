// Node's own client rather than `fetch`, which unzips a .gz sent with Content-Encoding and so breaks resuming.
import {
  type Agent,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  request as requestPlain,
} from "node:http";
import { request as requestSecure } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { checkServerIdentity, type PeerCertificate } from "node:tls";
import type { Control } from "../../core/control.js";
import { errorCode, errorMessage } from "../../core/errors.js";
import { quote } from "../../core/text.js";
import { version } from "../../core/version.js";

const MAX_REDIRECTS = 10;
const MAX_WAIT_SECONDS = 60;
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
  body?: string,
): Promise<IncomingMessage> {
  const open = url.protocol === "https:" ? requestSecure : requestPlain;
  const always = { "user-agent": `earmark/${version}`, "accept-encoding": "identity" };
  const tunnel = new AbortController();
  const agent = await createAgent(url, AbortSignal.any([tunnel.signal, ...(signal ? [signal] : [])]));
  const silence = new DownloadFault(`the server was silent for ${timeout} s`);
  let timer: NodeJS.Timeout | undefined;
  return new Promise<IncomingMessage>((resolve, reject) => {
    const request = open(url, {
      method: body === undefined ? "GET" : "POST",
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
    request.on("response", resolve).on("error", reject).on("timeout", giveUp).end(body);
    // A request has no socket to time out until the proxy has opened its tunnel.
    timer = setTimeout(giveUp, 1000 * timeout);
  }).finally(() => clearTimeout(timer));
}

/**
 * Sends a GET, or a POST if there is a `body`, and gives the response at the end of any redirects. Those never lead
 * from HTTPS to HTTP, and never take a body or an Authorization header to another server.
 */
export async function request(
  address: string,
  headers: OutgoingHttpHeaders,
  connection: Connection,
  body?: string,
): Promise<IncomingMessage> {
  let url = new URL(address);
  for (let hop = 0; hop <= MAX_REDIRECTS; hop++) {
    const response = await send(url, headers, connection, body);
    const { location } = response.headers;
    if (!REDIRECTS.includes(response.statusCode ?? 0) || location === undefined) return response;
    response.destroy();
    const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
    const leaks = (body ?? headers.authorization) !== undefined && next?.origin !== url.origin;
    if (!next || leaks || ![url.protocol, "https:"].includes(next.protocol)) {
      // The query may repeat the credentials.
      const [place] = location.split("?");
      throw new DownloadFault(`it redirects to ${quote(place)}, which is not safe to follow`, "never");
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

export const DROPPED = "the connection dropped";

const networkFaults: Record<string, string> = {
  ECONNRESET: DROPPED,
  ECONNREFUSED: "the server refused the connection",
  ENOTFOUND: "the server's name was not found",
  EAI_AGAIN: "the server's name could not be looked up",
};

const CERTIFICATE_FAULT = /CERT|^UNABLE_TO_VERIFY|^INVALID_(CA|PURPOSE)$|^HOSTNAME_MISMATCH$/;

/** Trusting another authority cures only a certificate whose signer is unknown. */
function adviseOnCertificate(code: string): string {
  if (/EXPIRED|NOT_YET_VALID/.test(code))
    return "If this machine's date is right, the site must renew it, so try again another day";
  if (/ALTNAME|HOSTNAME|REVOKED/.test(code))
    return "Check the address, sign in to your network if it asks you to";
  return "If your network signs sites itself, name its authority's certificate in NODE_EXTRA_CA_CERTS";
}

/** The fault that an error of a request, or of reading its response, stands for. */
export function toNetworkFault(error: unknown): DownloadFault {
  if (error instanceof DownloadFault) return error;
  const code = errorCode(error) ?? "";
  if (CERTIFICATE_FAULT.test(code)) {
    return new DownloadFault(
      `its certificate cannot be trusted (${errorMessage(error)})`,
      "never",
      adviseOnCertificate(code),
    );
  }
  return new DownloadFault(networkFaults[code] ?? errorMessage(error));
}

/** Says what failed, then waits as long as the server asked, or else longer for each of the earlier `failures`. */
export async function waitToRetry(
  name: string,
  { message, retryAfter }: DownloadFault,
  failures: number,
  { onNotice, signal }: Control,
): Promise<void> {
  const wait = Math.min(MAX_WAIT_SECONDS, typeof retryAfter === "number" ? retryAfter : 2 ** failures - 1);
  onNotice?.(`${name}: ${message}. Trying again${wait > 0 ? ` in ${wait} s` : ""}.`);
  await sleep(1000 * wait, undefined, { signal }).catch(() => signal?.throwIfAborted());
}
