// The shapes of requests and answers. Requests are checked against these, and the OpenAPI document is made of them.
import { z } from "zod";
import { listOptions, mixOptions, radioOptions } from "../recs/inference/options.js";
import { errorCodes } from "./errors.js";
import { LIMITS } from "./options.js";

export const idText = z.string().min(1).max(LIMITS.idLength);
const toId = (text: z.ZodString): z.ZodType<string, string | number> =>
  z.union([text, z.int()]).transform(String);
const id = toId(idText);
const ids = (max: number): z.ZodArray<typeof id> => z.array(id).max(max);

// Table readers trim cells and take the quotes off 'ids', so such an id would be another one after retraining.
const loggedText = idText
  // eslint-disable-next-line no-control-regex
  .regex(/^[^\x00-\x20]([^\x00-\x1f]*[^\x00-\x20])?$/, "must have no control characters or outer spaces");
const loggedUser = loggedText.regex(/^([^'][\s\S]*|[\s\S]*[^']|')$/, "must not be wrapped in single quotes");

const value = z.number().min(-1e9).max(1e9);
const length = (max: number, fallback: number): z.ZodDefault<z.ZodInt> =>
  z.int().min(1).max(max).default(fallback).describe("how many to list");

const cell = z.union([z.string().max(LIMITS.cellLength), z.number(), z.boolean()]);
const cells = z.array(cell).max(LIMITS.filter);
const bound = cell.optional();
const comparisons = z.strictObject({
  not: z.union([cell, cells]).optional(),
  gt: bound,
  gte: bound,
  lt: bound,
  lte: bound,
});
const conditionText = z.string().max(LIMITS.cellLength);
const conditions = z.union([z.record(z.string(), z.union([cell, cells, comparisons])), conditionText]);

/** Bounds on those of the library's options whose cost grows with their size. */
const filters = {
  where: z
    .union([conditions, z.array(conditions).max(LIMITS.conditions)])
    .optional()
    .describe(
      'conditions on the songs\' columns, such as { "explicit": false, "released": { "gte": 2015 } }',
    ),
  exclude: ids(LIMITS.filter).optional().describe("songs to leave out"),
  only: ids(LIMITS.filter).optional().describe("list only these songs"),
};

const page = {
  k: length(LIMITS.k, 10),
  offset: z
    .int()
    .min(0)
    .max(LIMITS.offset)
    .default(0)
    .describe("skip this many songs at the top of the list"),
};

const listControls = { ...listOptions.shape, ...filters, ...page };

const historyEntry = z.union([
  id,
  z.strictObject({ item: id, value: value.optional(), time: z.union([z.number(), z.string()]).optional() }),
  z.strictObject({ artist: idText.optional(), title: idText, value: value.optional() }),
]);

const listener = {
  user: id.optional().describe("a user of the model, or one whose plays were posted"),
  history: z.array(historyEntry).max(LIMITS.history).optional().describe("further plays, oldest first"),
  skips: ids(LIMITS.costlyK).optional().describe("songs whose neighbours move down a little"),
  dislikes: ids(LIMITS.costlyK).optional().describe("songs whose neighbours move down"),
};

export const userParams = z.object({ user: idText });
export const songParams = z.object({ item: idText });
export const artistParams = z.object({ artist: idText });
/** A query string holds only text, so its ids have no numeric form. */
const queryIds = z.array(idText).max(LIMITS.filter).optional();
const queryWhere = z
  .array(conditionText)
  .max(LIMITS.conditions)
  .optional()
  .describe("conditions that must all hold, such as explicit=false, genre=jazz,blues or released>=2015");

export const listBody = z.strictObject(listControls);
export const listQuery = z.strictObject({
  ...listControls,
  where: queryWhere,
  exclude: queryIds.describe("songs to leave out"),
  only: queryIds.describe("list only these songs"),
});

export const recommendationsBody = z.strictObject({
  ...listener,
  ...listControls,
  explain: z.boolean().default(false).describe(`add "because" to the first ${LIMITS.explained} songs`),
});

const playlistControls = {
  ...filters,
  k: length(LIMITS.costlyK, 25),
  words: z
    .string()
    .max(LIMITS.textLength)
    .optional()
    .describe('how a music library\'s songs should sound, such as "calm piano"; /v1/words lists the words'),
};

export const radioBody = z.strictObject({
  items: ids(LIMITS.costlyK).optional().describe("songs to start from"),
  to: id.optional().describe("a song to end at; the playlist then leads there from `items` by small steps"),
  ...listener,
  ...radioOptions.shape,
  ...playlistControls,
});

export const mixesBody = z.strictObject({ ...listener, ...mixOptions.shape, ...playlistControls });

export const pageQuery = z.strictObject({ ...page, where: queryWhere });

export const searchQuery = pageQuery.extend({
  q: z
    .string()
    .max(LIMITS.textLength)
    .default("")
    .describe("words of a title, artist or album; with none, the most played songs"),
});

export const tagsQuery = z.strictObject({ k: length(50, 5) });

/** The year 9999 in milliseconds. */
const LAST_TIME = 253_402_214_400_000;

export const playsBody = z
  .array(
    z.strictObject({
      user: toId(loggedUser),
      item: toId(loggedText),
      value: value
        .optional()
        .describe("a count, negative for a skip, or a rating (default: 1, or the top rating)"),
      time: z
        .union([z.number().min(0).max(LAST_TIME), z.iso.datetime({ offset: true }), z.iso.date()])
        .optional()
        .describe("ISO 8601, or Unix seconds or milliseconds (default: now)"),
      id: id.optional().describe("names this play, so that it counts once however often it is sent"),
      event: loggedText.optional().describe("such as play or skip, weighed by the model's event weights"),
      msPlayed: z
        .number()
        .min(0)
        .optional()
        .describe("how long it played; a short play is logged but does not count"),
      list: idText.optional().describe("the id of the list that led to the play"),
    }),
  )
  .max(LIMITS.playsPerRequest);

export const loggedSongParams = z.object({ item: loggedText });

export const songsBody = z
  .array(
    z
      .object({ item: toId(loggedText) })
      .catchall(z.union([cell, cells, z.null()]))
      .describe("a song's id and any of its columns, such as title and artist; null takes a value away"),
  )
  .max(LIMITS.songsPerRequest);

export const featuresBody = z.strictObject({
  features: z
    .union([
      z.record(z.string(), z.union([z.number(), z.string(), z.null()])),
      z.array(z.number().nullable()),
    ])
    .describe("a track's features by name, or in the order that /v1/info gives"),
});

const song = z.object({
  item: z.string(),
  title: z.string().optional(),
  artist: z.string().optional(),
  album: z.string().optional(),
  genres: z.string().optional().describe("joined by |"),
  genreSource: z.literal("predicted").optional(),
  playable: z.literal(true).optional().describe("the server has this song's audio"),
});

const scoredSong = song.extend({
  score: z.number(),
  source: z.string().optional().describe("model, fold-in, popular, audio or catalogue"),
  because: z
    .array(song.extend({ contribution: z.number() }))
    .optional()
    .describe("the listener's songs that add most to the score"),
});

const provenance = {
  list: z.string().describe("this list's id, which a play may cite"),
  model: z.string().describe("the version of the model that made it"),
};

const mix = z.object({
  name: z.string(),
  share: z.number().describe("this taste's share of the listener's songs"),
  because: z.array(song).describe(`up to ${LIMITS.explained} of the listener's songs that make up the taste`),
  items: z.array(scoredSong),
});

const artist = z.object({
  artist: z.string(),
  artistId: z.string().optional().describe("its id on a Subsonic server"),
  score: z.number(),
  songs: z.array(song).describe("those of the artist's songs that are most alike"),
});

const word = z.object({ word: z.string(), kind: z.string(), synonyms: z.array(z.string()).readonly() });

const recommenderInfo = z.object({
  name: z.string(),
  users: z.int(),
  songs: z.int(),
  takesPlays: z.boolean(),
  version: z.string().describe("names the trained model; posted plays and songs do not change it"),
  trainedAt: z.string().optional().describe("when the trained model was saved, in ISO 8601"),
  data: z
    .object({
      source: z.string().describe("the name of the file or table, without its folder"),
      fingerprint: z.string(),
      rows: z.int(),
      users: z.int(),
      items: z.int(),
      pairs: z.int(),
    })
    .optional()
    .describe("what it was trained on"),
});

export const answers = {
  song: song.loose().describe("a song, with its value in each column of the catalogue"),
  songs: z.object({ items: z.array(song.extend({ listeners: z.number().optional() })) }),
  list: z.object({ items: z.array(scoredSong), ...provenance }),
  mixes: z.object({ mixes: z.array(mix), ...provenance }),
  artists: z.object({ artists: z.array(artist), ...provenance }),
  words: z.object({ words: z.array(word) }),
  accepted: z.object({ accepted: z.int().describe("the plays that were new; the others had repeated ids") }),
  acceptedSongs: z.object({ accepted: z.int().describe("the rows that were applied") }),
  genre: z.object({
    genre: z.string(),
    genres: z.array(z.string()).optional().describe("from a multi-label model, all that apply"),
    probabilities: z.record(z.string(), z.number()),
  }),
  tags: z.object({ tags: z.array(z.object({ tag: z.string(), score: z.number() })) }),
  health: z.object({ status: z.literal("ok") }),
  info: z.object({
    version: z.string(),
    recommender: recommenderInfo.optional(),
    columns: z
      .array(z.object({ name: z.string(), type: z.string() }))
      .optional()
      .describe("the catalogue's columns, which `where` may name"),
    classifier: z
      .object({
        name: z.string(),
        classes: z.array(z.string()).readonly(),
        features: z.array(z.string()).readonly(),
        takesAudio: z.boolean(),
      })
      .optional(),
    audio: z.object({ files: z.int() }).optional(),
    tags: z.boolean().describe("whether musicnn's weights are at hand"),
  }),
  error: z.object({ error: z.object({ code: z.enum(errorCodes), message: z.string() }) }),
};

export type SongJson = z.output<typeof song>;
export type ScoredSongJson = z.output<typeof scoredSong>;
export type MixJson = z.output<typeof mix>;
export type ArtistJson = z.output<typeof artist>;
export type WordJson = z.output<typeof word>;
export type RecommenderJson = z.output<typeof recommenderInfo>;
export type ListControls = z.output<typeof listBody>;
export type PageControls = z.output<typeof pageQuery>;
export type MixesRequest = z.output<typeof mixesBody>;
export type RadioRequest = z.output<typeof radioBody>;
export type PostedPlay = z.output<typeof playsBody>[number];
