// Who may call the server: by address, Host, Origin and API key.
import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { OptionError, UsageError } from "../core/errors.js";
import { HttpError } from "./errors.js";
import type { ServerSettings } from "./options.js";

type AccessSettings = Pick<ServerSettings, "apiKey" | "allowAnonymous" | "allowHost" | "cors">;

export interface Caller {
  /** The server's own address on this connection. A Unix socket has none. */
  localAddress: string | undefined;
  headers: IncomingHttpHeaders;
  needsKey: boolean;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|::1|(::ffff:)?127(\.\d{1,3}){3})$/i.test(host);
}

/** Refuses to open a server to other machines by accident. */
export function checkListenAddress(host: string, { apiKey, allowAnonymous }: AccessSettings): void {
  if (isLoopback(host) || apiKey || allowAnonymous) return;
  throw new OptionError(
    "host",
    `is ${host}, which other machines may reach. Set EARMARK_API_KEY to a secret, ` +
      "or pass `allowAnonymous`.",
  );
}

/** The name in a Host header, in lower case, without its port or brackets. Empty if it is malformed. */
function parseHostName(header: string): string {
  const [, ipv6, name] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d{1,5})?$/i.exec(header) ?? [];
  return (ipv6 ?? name ?? "").toLowerCase();
}

const digest = (text: string): Buffer => hash("sha256", text, "buffer");

/** Builds the check that every request passes first. It returns the refusal, if there is one. */
export function createGuard(settings: AccessSettings): (caller: Caller) => HttpError | undefined {
  const { apiKey, allowAnonymous, allowHost, cors } = settings;
  if (apiKey && !/^[!-~]+$/.test(apiKey)) {
    throw new UsageError("The API key must be printable ASCII with no spaces, since it is sent in a header.");
  }
  // Digests have one length, so the comparison takes the same time for every guess.
  const keyDigest = apiKey ? digest(apiKey) : undefined;
  const hostNames = new Set(allowHost.map((name) => parseHostName(name) || name));

  // A page that has rebound its own name to this address (DNS rebinding) sends that name as Host.
  function isAllowedHost(name: string, isLocal: boolean): boolean {
    if (isLoopback(name) || hostNames.has(name) || hostNames.has("*")) return true;
    return !isLocal && (isIP(name) !== 0 || (keyDigest !== undefined && hostNames.size === 0));
  }

  function isAllowedOrigin(origin: string, host: string): boolean {
    const isOwn = [`http://${host}`, `https://${host}`].includes(origin);
    return isOwn || cors.includes(origin) || cors.includes("*");
  }

  return ({ localAddress, headers, needsKey }) => {
    const isLocal = localAddress === undefined || isLoopback(localAddress);
    const host = headers.host ?? String(headers[":authority"] ?? "");
    if (!isLocal && !keyDigest && !allowAnonymous) {
      return new HttpError(
        "forbidden_address",
        "This server has no API key, so it answers on loopback only.",
      );
    }
    // A browser always sends Host. A load balancer's probe may not, and gets the public routes without it.
    const isProbe = host === "" && !needsKey;
    if (!isProbe && !isAllowedHost(parseHostName(host), isLocal)) {
      return new HttpError(
        "forbidden_host",
        "This server does not answer to that Host. Its operator can allow it.",
      );
    }
    if (headers.origin !== undefined && !isAllowedOrigin(headers.origin, host.toLowerCase())) {
      return new HttpError(
        "forbidden_origin",
        "Pages of that origin may not call this server. Its operator can allow them.",
      );
    }
    if (!keyDigest || !needsKey) return undefined;
    const [, sent = ""] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? "") ?? [];
    if (timingSafeEqual(digest(sent), keyDigest)) return undefined;
    return new HttpError("unauthorized", "Send the API key in the header Authorization: Bearer KEY.");
  };
}
