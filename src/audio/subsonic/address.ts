// The address of a Subsonic server, as users write it: subsonic+https://USER@HOST.
import { UsageError } from "../../core/errors.js";

export const PASSWORD_VARIABLE = "EARMARK_SUBSONIC_PASSWORD";
/** How many requests are under way at once. Many of these servers are small computers in a home. */
export const MAX_REQUESTS = 4;

export interface SubsonicAddress {
  /** What messages call the server. It holds no password. */
  name: string;
  user: string;
  /** The URL to which "/rest/NAME" is added. */
  base: string;
}

export const isSubsonicAddress = (input: unknown): boolean =>
  (typeof input === "string" || input instanceof URL) && /^subsonic(\+\w*)?:\/\//i.test(String(input));

/** No message here repeats the address, since a password in a malformed one cannot be told from the rest. */
export function parseSubsonicAddress(address: string | URL): SubsonicAddress {
  const text = String(address).replace(/^subsonic\+/i, "");
  if (/^[^/]*\/\/[^@/]*:.*@|[?&]p(assword)?=/s.test(text)) {
    throw new UsageError(
      `A Subsonic address must not hold the password, where other programs can see it. Put it in ${PASSWORD_VARIABLE}.`,
    );
  }
  const url = /^https?:/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.username || url.search || /%(?![0-9a-f]{2})/i.test(url.username))
    throw new UsageError(
      "A Subsonic address has the form subsonic+https://USER@HOST, or subsonic+http://USER@HOST:PORT.",
    );
  // People paste the address of the API, or that of Navidrome's web page.
  const path = url.pathname.replace(/(\/rest|\/app)?\/*$/, "");
  return {
    name: `subsonic+${url.protocol}//${url.username}@${url.host}${path}`,
    user: decodeURIComponent(url.username),
    base: url.origin + path,
  };
}
