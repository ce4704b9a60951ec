import { z } from "zod";
import type { Control } from "../core/control.js";

/** The limits that no option changes. */
export const LIMITS = {
  jsonBytes: 2 ** 20,
  /** The texts, numbers, arrays and objects in a body. Checking each takes far longer than parsing it. */
  jsonValues: 65_000,
  k: 1000,
  offset: 10_000,
  history: 5000,
  /** Songs in `exclude` or `only`. */
  filter: 20_000,
  /** Songs in a radio playlist, and its seeds, skips or dislikes, which cost a search each. */
  costlyK: 200,
  explained: 25,
  /** The listener's songs that are named for each explained song. */
  reasons: 3,
  playsPerRequest: 5000,
  songsPerRequest: 5000,
  /** Each column takes memory for every song, so requests may not add more than this many in all. */
  columns: 64,
  cellLength: 2000,
  conditions: 32,
  /** Characters in a search, or in the words of a playlist. */
  textLength: 200,
  idLength: 512,
  /** Plays that are logged but not yet in the model. */
  pendingPlays: 500_000,
  headerSeconds: 10,
  idleSeconds: 120,
  drainSeconds: 25,
} as const;

export const contentOptions = z.object({
  audio: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "FOLDER" })
    .describe("a folder or Subsonic server of music to play; with no recommender, it also gives the lists"),
  weights: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "PATH" })
    .describe("musicnn's folder or wheel, for tags (default: the fetched weights, if any)"),
});

export const databaseOptions = z.object({
  database: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "URL" })
    .describe("the PostgreSQL database that holds the servers' state (default: EARMARK_DATABASE_URL)"),
});

/** An empty variable counts as none, since that is how a container's settings often leave one out. */
export const readDatabaseVariable = (): string | undefined => process.env.EARMARK_DATABASE_URL || undefined;

export const stateOptions = z.object({
  ...databaseOptions.shape,
  state: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "DIR" })
    .describe(
      "where to keep posted plays and the updated model (default: the recommender's folder + .state)",
    ),
  readOnly: z
    .boolean()
    .default(false)
    .describe("refuse plays and write nothing; given a state or a database, follow what is published there"),
  updateEvery: z
    .number()
    .min(0)
    .max(86_400)
    .default(10)
    .describe("seconds before posted plays enter the model"),
});

export const accessOptions = z.object({
  allowHost: z
    .array(z.string().min(1))
    .default([])
    .meta({ value: "NAME" })
    .describe("other names to answer to in the Host header, or * for any"),
  cors: z
    .array(z.string().regex(/^(\*|[a-z][a-z\d+.-]*:\/\/[^/\s]+)$/, "must be like https://example.com, or *"))
    .default([])
    .meta({ value: "ORIGIN" })
    .describe("origins whose pages may call the server, or * for any"),
  allowAnonymous: z.boolean().default(false).describe("answer other machines without an API key"),
  maxUploads: z.int().min(1).default(4).describe("audio files to take at once"),
  maxUploadSize: z.number().positive().max(2000).default(64).describe("largest audio upload, in megabytes"),
});

export const listenOptions = z.object({
  port: z.int().min(0).max(65_535).default(8080).describe("port to listen on; 0 picks a free one"),
  host: z
    .string()
    .min(1)
    .default("127.0.0.1")
    .meta({ value: "ADDRESS" })
    .describe("address to listen on; any but loopback needs EARMARK_API_KEY"),
  requestTimeout: z
    .number()
    .min(0.1)
    .max(3600)
    .default(30)
    .describe("seconds that a request may take to arrive"),
});

export const pluginOptions = z.object({
  ...contentOptions.shape,
  ...stateOptions.shape,
  ...accessOptions.shape,
  models: z
    .array(z.string().min(1))
    .default([])
    .describe("model folders: a recommender, a classifier or both"),
  apiKey: z.string().optional().describe("the key that clients must send (default: EARMARK_API_KEY)"),
});

export const serverOptions = pluginOptions.extend(listenOptions.shape);

export type ServerSettings = z.output<typeof pluginOptions>;

/** Options of {@link publishModel} and {@link moveState}. */
export type DatabaseOptions = z.input<typeof databaseOptions> & Control;

/** Options of the Fastify plugin. `onNotice` receives the server's log; by default it goes to the app's logger. */
export type PluginOptions = z.input<typeof pluginOptions> & Control;

/** Options of {@link serve}. `signal` stops a server that is still starting. */
export type ServerOptions = z.input<typeof serverOptions> & Control;
