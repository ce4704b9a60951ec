// Genres and tags of uploaded audio, and the audio of the server's own songs.
import type { Readable } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { resizeArray, sharedArray } from "../../core/memory.js";
import { type AudioInput, type Classifier, tagAudio, type Track } from "../../index.js";
import { HttpError } from "../errors.js";
import { type App, audioBody } from "../openapi.js";
import type { ServerSettings } from "../options.js";
import { answers, featuresBody, songParams, tagsQuery } from "../schemas.js";
import type { Services } from "../services.js";
import { abortOnClose, AudioSender, createNoAudioError } from "../songs/audio-sender.js";

type PostedFeatures = z.output<typeof featuresBody>["features"];

const audioQuery = z.object({
  format: z.enum(["flac"]).optional().describe("convert the file with ffmpeg, and send it whole"),
});

function toRecord(features: PostedFeatures, { features: names }: Classifier): object {
  if (!Array.isArray(features)) return features;
  if (features.length === names.length)
    return Object.fromEntries(names.map((name, at) => [name, features[at]]));
  const message = `The model takes ${names.length} features, not ${features.length}. /v1/info lists them.`;
  throw new HttpError("unprocessable", message);
}

/** Copies each piece into shared memory as it arrives, so that the file is neither joined nor cloned all at once. */
async function receiveFile(body: Readable, declaredBytes: number, maxMegabytes: number): Promise<Buffer> {
  const limit = Math.ceil(1e6 * maxMegabytes);
  function requireWithinLimit(bytes: number): void {
    if (bytes <= limit) return;
    // eslint-disable-next-line no-restricted-syntax -- no command line rewrites an answer over HTTP
    const remedy = "The server's operator can raise it with --max-upload-size.";
    throw new HttpError("too_large", `The file is over the limit of ${maxMegabytes} MB. ${remedy}`);
  }
  requireWithinLimit(declaredBytes);
  let file: Uint8Array = sharedArray(Uint8Array, declaredBytes);
  let length = 0;
  // The connection must outlive a refusal, in order to carry it.
  for await (const piece of body.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    const end = length + piece.length;
    requireWithinLimit(end);
    if (end > file.length) file = resizeArray(file, Math.min(limit, 2 * end));
    file.set(piece, length);
    length = end;
  }
  return Buffer.from(file.buffer, 0, length);
}

/** Makes the routes in `scope` take files, and no more than `maxUploads` of them at once. */
function acceptUploads(scope: App, { maxUploads, maxUploadSize }: ServerSettings): void {
  scope.addContentTypeParser("*", ({ headers }: FastifyRequest, body: Readable) =>
    receiveFile(body, Number(headers["content-length"] ?? 0), maxUploadSize),
  );
  let active = 0;
  // This runs before the body is read, so a refusal is quick and costs no memory.
  scope.addHook("onRequest", ({ headers }, reply, done) => {
    const type = headers["content-type"]?.toLowerCase() ?? "";
    if (/^application\/json\s*(;|$)/.test(type)) return done();
    if (type.startsWith("multipart/")) {
      return done(new HttpError("unsupported_media_type", "Send the file itself as the body, not a form."));
    }
    if (active >= maxUploads) {
      const message = `Too many files are being analysed: the limit is ${maxUploads} (--max-uploads). Try again.`;
      return done(new HttpError("busy", message));
    }
    active++;
    reply.raw.once("close", () => active--);
    done();
  });
}

export async function addAudioRoutes(app: App, services: Services, settings: ServerSettings): Promise<void> {
  const { classifier, music, songs, hasTagger } = services;
  const { weights } = settings;
  const tags = ["audio"];
  const audioSender = music && new AudioSender(music, settings.cors.length > 0);

  function findAudio(item: string): { sender: AudioSender; track: Track } {
    const song = songs?.find(item);
    const track = song && music?.match(song);
    if (!track || !audioSender) throw createNoAudioError();
    return { sender: audioSender, track };
  }

  async function tag(
    audio: AudioInput,
    k: number,
    reply: FastifyReply,
  ): Promise<z.input<typeof answers.tags>> {
    if (!hasTagger)
      throw new HttpError("no_model", "This server does not have musicnn's weights, which tags need.");
    const [result] = await tagAudio(audio, { k, weights, signal: abortOnClose(reply) });
    return { tags: result.tags };
  }

  app.get(
    "/v1/songs/:item/audio",
    {
      schema: {
        tags,
        hide: !music,
        operationId: "getAudio",
        summary: "A song's audio file, whole or by byte range",
        params: songParams,
        querystring: audioQuery,
        response: { "2xx": { content: { "*/*": { schema: { type: "string", format: "binary" } } } } },
      },
    },
    ({ params, query }, reply) => {
      const { sender, track } = findAudio(params.item);
      return query.format ? sender.sendConverted(track, reply) : sender.sendOriginal(track, reply);
    },
  );

  await app.register((scope: App, _options, done) => {
    acceptUploads(scope, settings);
    const config = { takesAudio: true };
    const tagging = { tags, hide: !hasTagger, querystring: tagsQuery, response: { 200: answers.tags } };

    scope.post(
      "/v1/genres",
      {
        config,
        schema: {
          tags,
          hide: !classifier,
          operationId: "classify",
          summary: "The genre of an audio file, or of a row of features",
          body: z.union([featuresBody, audioBody]),
          response: { 200: answers.genre },
        },
      },
      async ({ body }, reply) => {
        if (!classifier) throw new HttpError("no_model", "This server was started with no genre classifier.");
        const { model } = classifier;
        const [{ genre, genres, probabilities }] = Buffer.isBuffer(body)
          ? await model.predict(body, { weights, signal: abortOnClose(reply) })
          : await model.predict([toRecord(body.features, model)]);
        return { genre, genres, probabilities };
      },
    );

    scope.post(
      "/v1/tags",
      {
        config,
        schema: { ...tagging, operationId: "tag", summary: "The tags of an audio file", body: audioBody },
      },
      ({ body, query }, reply) => tag(body, query.k, reply),
    );

    const ofSong = { operationId: "tagSong", summary: "The tags of a song's audio", params: songParams };
    scope.get(
      "/v1/songs/:item/tags",
      { schema: { ...tagging, ...ofSong, hide: !hasTagger || !music } },
      ({ params, query }, reply) => {
        const { sender, track } = findAudio(params.item);
        return sender.withFile(track, abortOnClose(reply), (path) => tag(path, query.k, reply));
      },
    );
    done();
  });
}
