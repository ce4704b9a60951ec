// Requests to a Subsonic server (opensubsonic.netlify.app). What must stay true:
// - The password is never in a URL, since servers and proxies log those. A URL holds at most a salted token.
// - Neither the password nor a token is in any message. Servers may repeat them in their own error texts.
// - A server reports failure with status 200 and a JSON body, even where a song was asked for.
import { createHash, randomBytes } from "node:crypto";
import type { IncomingMessage, OutgoingHttpHeaders } from "node:http";
import { text as readText } from "node:stream/consumers";
import { z } from "zod";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { quote } from "../../core/text.js";
import {
  DownloadFault,
  request,
  statusFault,
  toNetworkFault,
  waitToRetry,
} from "../../datasets/fetch/request.js";
import { PASSWORD_VARIABLE, type SubsonicAddress } from "./address.js";

export type Query = Record<string, string | number | readonly string[]>;

/** The server understood a request and refused it. */
class Refusal extends DownloadFault {
  constructor(
    readonly code: number,
    cause: string,
    remedy?: string,
  ) {
    super(cause, "never", remedy);
  }
}

/** A request that failed for good. */
export class SubsonicError extends InputError {
  constructor(
    message: string,
    readonly fault: DownloadFault,
  ) {
    super(message);
  }

  /** The protocol's error code, if the server gave one. */
  get refusalCode(): number | undefined {
    return this.fault instanceof Refusal ? this.fault.code : undefined;
  }
}

export const CODES = {
  missingParameter: 10,
  wrongPassword: 40,
  noTokens: 41,
  otherLogin: 42,
  forbidden: 50,
  notFound: 70,
};

/** Ways to sign in, best first. A server that stores only hashes of passwords cannot check a token. */
const LOGINS = ["token", "header", "form"] as const;
type Login = (typeof LOGINS)[number];
const RETRIES = 3;
const SILENCE_SECONDS = 30;
const NOT_SUBSONIC = "Check the address, with its port and any path";

const envelope = z.object({
  "subsonic-response": z.looseObject({
    status: z.string(),
    error: z.object({ code: z.coerce.number(), message: z.string().catch("") }).optional(),
  }),
});

export class Session {
  private login: Login = "token";
  private downloadCall: "download" | "stream" = "download";
  private readonly salt = randomBytes(8).toString("hex");
  // These are private at run time too, so that logging a session shows neither.
  readonly #password: string;
  readonly #token: string;

  constructor(
    readonly address: SubsonicAddress,
    password: string,
    readonly control: Control,
  ) {
    this.#password = password;
    this.#token = createHash("md5")
      .update(password + this.salt)
      .digest("hex");
  }

  /** Finds the best way of signing in that the server takes. */
  async signIn(): Promise<void> {
    const unsupported = [CODES.missingParameter, CODES.noTokens, CODES.otherLogin];
    for (const login of LOGINS) {
      this.login = login;
      try {
        await this.retry("sign in to", () => this.call("ping", {}, z.unknown()), { retries: 1 });
        break;
      } catch (error) {
        const isUnsupported = error instanceof SubsonicError && unsupported.includes(error.refusalCode ?? 0);
        if (!isUnsupported || login === LOGINS.at(-1)) throw error;
      }
    }
    const { base, name } = this.address;
    if (this.login !== "token" && /^http:\/\/(?!(localhost|127[.\d]+|\[::1\])(:|\/|$))/.test(base))
      this.control.onNotice?.(
        `${name} needs the password itself, and HTTP does not encrypt it. Use subsonic+https.`,
      );
  }

  /** Whether the server is there, and still takes the password. */
  isAnswering(): Promise<boolean> {
    return this.call("ping", {}, z.unknown()).then(
      () => true,
      () => false,
    );
  }

  /** Runs `attempt` until it succeeds, or until trying again is no use. `action` completes "Cannot … SERVER". */
  async retry<Result>(
    action: string,
    attempt: () => Promise<Result>,
    { retries = RETRIES, signal = this.control.signal } = {},
  ): Promise<Result> {
    for (let failures = 0; ; failures++) {
      try {
        return await attempt();
      } catch (error) {
        signal?.throwIfAborted();
        const fault = toNetworkFault(error);
        if (fault.retryAfter === "never" || failures === retries) {
          const remedy = fault.remedy ?? "Check the address and the server, and run the command again";
          throw new SubsonicError(
            `Cannot ${action} ${this.address.name}: ${fault.message}. ${remedy}.`,
            fault,
          );
        }
        await waitToRetry(this.address.name, fault, failures, { ...this.control, signal });
      }
    }
  }

  /** Makes one call, and gives its answer in the shape of `schema`. */
  async call<Answer>(name: string, parameters: Query, schema: z.ZodType<Answer>): Promise<Answer> {
    const response = await this.send(name, parameters, {}, this.control.signal);
    const parsed = schema.safeParse(await this.readAnswer(response));
    if (parsed.success) return parsed.data;
    throw new DownloadFault(`its answer to ${name} is not in the Subsonic form`, "never", NOT_SUBSONIC);
  }

  /** Asks for a song's file as it is, or for the part that a Range header names. The status is 200, 206 or 416. */
  async openSong(id: string, range: string | undefined, signal?: AbortSignal): Promise<IncomingMessage> {
    // Some servers count each request to `stream` as a play, so it is used only where downloads are forbidden.
    const name = this.downloadCall;
    const response = await this.send(name, { id, format: "raw" }, range ? { range } : {}, signal);
    const isText = /^text\/(html|xml)|^application\/(json|xml)/.test(response.headers["content-type"] ?? "");
    if (response.statusCode === 416 || ([200, 206].includes(response.statusCode ?? 0) && !isText))
      return response;
    try {
      await this.readAnswer(response);
    } catch (error) {
      const isForbidden =
        error instanceof Refusal
          ? error.code === CODES.forbidden
          : [403, 501].includes(response.statusCode ?? 0);
      if (name === "stream" || !isForbidden) throw error;
      this.downloadCall = "stream";
      return this.openSong(id, range, signal);
    }
    throw new DownloadFault("it sent no sound", "never");
  }

  private send(
    name: string,
    parameters: Query,
    headers: OutgoingHttpHeaders,
    signal?: AbortSignal,
  ): Promise<IncomingMessage> {
    const { base, user } = this.address;
    const credentials: Record<Login, Query> = {
      token: { t: this.#token, s: this.salt },
      header: {},
      form: { p: `enc:${Buffer.from(this.#password).toString("hex")}` },
    };
    const query = new URLSearchParams({ u: user, v: "1.16.1", c: "earmark", f: "json" });
    for (const [key, values] of Object.entries({ ...credentials[this.login], ...parameters }))
      for (const value of [values].flat()) query.append(key, String(value));
    const all = {
      ...headers,
      ...(this.login === "header" && { authorization: `Basic ${this.encodeBasic()}` }),
    };
    const url = `${base}/rest/${name}.view`;
    const connection = { timeout: SILENCE_SECONDS, signal };
    // A list of songs can be too long for a URL.
    if (this.login !== "form" && !Object.values(parameters).some(Array.isArray))
      return request(`${url}?${query.toString()}`, all, connection);
    return request(
      url,
      { ...all, "content-type": "application/x-www-form-urlencoded" },
      connection,
      query.toString(),
    );
  }

  private async readAnswer(response: IncomingMessage): Promise<unknown> {
    const text = await readText(response);
    let answer;
    try {
      answer = envelope.parse(JSON.parse(text))["subsonic-response"];
    } catch {
      if (response.statusCode !== 200) throw statusFault(response);
      throw new DownloadFault("it does not answer as a Subsonic server", "never", NOT_SUBSONIC);
    }
    if (answer.status === "ok") return answer;
    const { code = 0, message = "" } = answer.error ?? {};
    if (code === CODES.wrongPassword)
      throw new Refusal(
        code,
        "the user's name or the password is wrong",
        `Check the address and ${PASSWORD_VARIABLE}`,
      );
    throw new Refusal(code, `it answered ${quote(this.hideSecrets(message))} (error ${code})`);
  }

  private encodeBasic(): string {
    return Buffer.from(`${this.address.user}:${this.#password}`).toString("base64");
  }

  private hideSecrets(text: string): string {
    const password = this.#password;
    const secrets = [this.#token, this.encodeBasic(), Buffer.from(password).toString("hex"), password];
    return secrets.reduce((rest, secret) => rest.replaceAll(secret, "…"), text);
  }
}
