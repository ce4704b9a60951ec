// Node's own client rather than `fetch`, which unzips a .gz sent with Content-Encoding and so breaks resuming.
import { get as getPlain, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import { get as getSecure } from "node:https";
import { quote } from "../../core/text.js";
import { version } from "../../core/version.js";

const MOST_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];

/** A failed attempt. `retryAfter` is the seconds that the server asked for, or `"never"` if trying again cannot help. */
export class DownloadFault extends Error {
  constructor(
    cause: string,
    readonly retryAfter?: number | "never",
  ) {
    super(cause);
  }
}

export interface Connection {
  /** Seconds of silence after which the connection counts as dropped. */
  timeout: number;
  signal?: AbortSignal;
}

function send(
  url: URL,
  headers: OutgoingHttpHeaders,
  { timeout, signal }: Connection,
): Promise<IncomingMessage> {
  const get = url.protocol === "https:" ? getSecure : getPlain;
  const always = { "user-agent": `earmark/${version}`, "accept-encoding": "identity" };
  return new Promise((resolve, reject) => {
    const request = get(url, {
      headers: { ...always, ...headers },
      agent: false,
      timeout: 1000 * timeout,
      signal,
    });
    request.on("response", resolve).on("error", reject);
    request.on("timeout", () => request.destroy(new DownloadFault(`the server was silent for ${timeout} s`)));
  });
}

/** The response at the end of any redirects, which never lead from HTTPS to HTTP. */
export async function request(
  address: string,
  headers: OutgoingHttpHeaders,
  connection: Connection,
): Promise<IncomingMessage> {
  let url = new URL(address);
  for (let hop = 0; hop <= MOST_REDIRECTS; hop++) {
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
  throw new DownloadFault(`it redirects more than ${MOST_REDIRECTS} times`, "never");
}

/** The fault that an unwanted status stands for. */
export function statusFault({ statusCode = 0, statusMessage, headers }: IncomingMessage): DownloadFault {
  const isPassing = statusCode >= 500 || statusCode === 408 || statusCode === 429;
  const asked = /^\d+$/.test(headers["retry-after"] ?? "") ? Number(headers["retry-after"]) : undefined;
  return new DownloadFault(`the server answered ${statusCode} ${statusMessage}`, isPassing ? asked : "never");
}
