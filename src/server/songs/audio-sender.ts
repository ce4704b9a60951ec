// Sends the audio of a track: from its file, passed on from a Subsonic server, or converted for a browser.
import { createReadStream } from "node:fs";
import { stat, writeFile } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import send from "@fastify/send";
import type { FastifyReply } from "fastify";
import { convertToFlac } from "../../audio/decode/ffmpeg.js";
import { SubsonicError } from "../../audio/subsonic/session.js";
import { errorCode } from "../../core/errors.js";
import { withTemporaryFolder } from "../../core/temporary.js";
import type { Track } from "../../index.js";
import { HttpError } from "../errors.js";
import type { MusicFolder } from "./music-folder.js";

/** Each conversion or download holds a temporary file, and a conversion takes a core while it runs. */
const MAX_TEMPORARY_FOLDERS = 4;
const SUBSONIC_NOT_FOUND = 70;
const PASSED_HEADERS = ["content-length", "content-range", "accept-ranges"];

export const createNoAudioError = (): HttpError =>
  new HttpError("not_found", "The server has no audio for that song.");

/** `contentRange` tells the client how long the file is. */
function createRangeError(contentRange: string | undefined): HttpError {
  const headers = contentRange === undefined ? undefined : { "content-range": contentRange };
  return new HttpError("range_not_satisfiable", "That range lies outside the file.", headers);
}

/** Aborts when the client goes away, so that its file is not analysed or converted in vain. */
export function abortOnClose(reply: FastifyReply): AbortSignal {
  const controller = new AbortController();
  if (reply.raw.destroyed) controller.abort();
  reply.raw.once("close", () => controller.abort());
  return controller.signal;
}

export class AudioSender {
  #temporaryFolders = 0;
  readonly #headers: Record<string, string>;

  constructor(
    private readonly music: MusicFolder,
    allowsOtherSites: boolean,
  ) {
    // Other sites may not embed the music, nor shared caches keep it.
    this.#headers = {
      "Cache-Control": "private, max-age=0",
      "cross-origin-resource-policy": allowsOtherSites ? "cross-origin" : "same-origin",
    };
  }

  /** The track as it is stored, whole or by range. */
  async sendOriginal(track: Track, reply: FastifyReply): Promise<FastifyReply> {
    const path = await this.music.locate(track);
    if (path === undefined) return this.#passOn(track, reply);
    const { statusCode, headers, stream } = await send(reply.request.raw, encodeURIComponent(path), {
      dotfiles: "allow",
      index: false,
    });
    if (statusCode === 416) throw createRangeError(headers["Content-Range"]);
    if (statusCode === 412)
      throw new HttpError(
        "precondition_failed",
        "The file has changed since. Ask for it without a condition.",
      );
    if (statusCode >= 400) throw new HttpError("not_found", "The song's file cannot be read.");
    return reply
      .code(statusCode)
      .headers({ ...headers, ...this.#headers })
      .send(stream);
  }

  /** The file is finished before it is sent, since a player needs the length in its header in order to seek. */
  sendConverted(track: Track, reply: FastifyReply): Promise<FastifyReply> {
    const signal = abortOnClose(reply);
    return this.#withFolder(async (folder) => {
      const path = (await this.music.locate(track)) ?? (await this.#download(track, folder, signal));
      const out = join(folder, "converted.flac");
      await convertToFlac(path, out, signal);
      const headers = { ...this.#headers, "content-length": (await stat(out)).size };
      // Awaiting a reply waits until it is sent, or the client has left.
      return await reply.type("audio/flac").headers(headers).send(createReadStream(out));
    });
  }

  /** Lends `use` the track's own file, or a copy of one that is on a server. */
  async withFile<Result>(
    track: Track,
    signal: AbortSignal,
    use: (path: string) => Promise<Result>,
  ): Promise<Result> {
    const path = await this.music.locate(track);
    if (path !== undefined) return use(path);
    return this.#withFolder(async (folder) => use(await this.#download(track, folder, signal)));
  }

  async #withFolder<Result>(use: (folder: string) => Promise<Result>): Promise<Result> {
    if (this.#temporaryFolders >= MAX_TEMPORARY_FOLDERS)
      throw new HttpError("busy", "Too many songs are being converted. Try again.");
    this.#temporaryFolders++;
    try {
      return await withTemporaryFolder(use);
    } finally {
      this.#temporaryFolders--;
    }
  }

  async #openRemote(track: Track, range?: string): Promise<IncomingMessage> {
    const response = await this.music.openStream(track, range)?.catch((error: unknown) => {
      if (!(error instanceof SubsonicError)) throw error;
      if (error.refusalCode === SUBSONIC_NOT_FOUND) return undefined;
      throw new HttpError("unavailable", error.message);
    });
    if (!response) throw createNoAudioError();
    if (response.statusCode !== 416) return response;
    response.destroy();
    throw createRangeError(response.headers["content-range"]);
  }

  async #download(track: Track, folder: string, signal: AbortSignal): Promise<string> {
    const path = join(folder, "original");
    await pipeline(await this.#openRemote(track), (bytes) => writeFile(path, bytes), { signal }).catch(
      (error: unknown) => {
        if (errorCode(error) !== "ECONNRESET") throw error;
        throw new HttpError("unavailable", "The Subsonic server broke off the song. Try again.");
      },
    );
    return path;
  }

  async #passOn(track: Track, reply: FastifyReply): Promise<FastifyReply> {
    const response = await this.#openRemote(track, reply.request.headers.range);
    const { headers, statusCode = 200 } = response;
    for (const name of PASSED_HEADERS) if (name in headers) reply.header(name, headers[name]);
    // Another server must not be able to put a page on this one's origin.
    const type =
      /^audio\/[\w.-]+(?=;|$)/.exec(headers["content-type"] ?? "")?.[0] ?? "application/octet-stream";
    return reply.code(statusCode).type(type).headers(this.#headers).send(response);
  }
}
