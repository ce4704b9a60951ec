// The options that every list of songs takes, whatever scores it.
import { z } from "zod";
import { whereOption } from "../catalogue/conditions.js";
import { seedOption } from "../core/options.js";
import type { HistoryInput } from "./entries.js";

const songListOption = (description: string): z.ZodOptional<z.ZodType<HistoryInput, HistoryInput>> =>
  z
    .custom<HistoryInput>((songs) => typeof songs === "object" && songs !== null, {
      error: "must be an array of songs",
    })
    .optional()
    .meta({ value: "FILE" })
    .describe(description);

const length = z.int().min(1).meta({ short: "k" });

export const lengthOptions = z.object({ k: length.default(10).describe("how many to list") });

export const pageOptions = lengthOptions.extend({
  offset: z.int().min(0).default(0).describe("pass over this many of the best, to get a later page"),
});

export const searchOptions = pageOptions.extend({ where: whereOption });

export const songFilterOptions = z.object({
  where: whereOption,
  exclude: songListOption("never list these songs"),
  only: songListOption("list no songs but these"),
  genre: z.string().min(1).optional().describe("list only songs of this genre"),
  maxPerArtist: z.int().min(1).optional().describe("list at most this many songs of one artist"),
});

export const listenerOptions = z.object({
  repeats: z.boolean().default(false).describe("also list songs that the listener has heard"),
  balance: z.boolean().default(true).describe("give places to each taste in a history or in the seeds"),
});

export const playlistOptions = z.object({
  k: length.max(10_000).default(25).describe("how many songs the playlist has"),
  seed: seedOption,
  variety: z
    .number()
    .min(0)
    .max(1)
    .default(0.5)
    .describe("how far the playlist strays from the best songs; at 0 the seed makes no difference"),
  artistGap: z
    .int()
    .min(0)
    .max(1000)
    .default(3)
    .describe("how many songs to put between two of one artist, where there are enough artists"),
});

export const mixCountOptions = z.object({
  mixes: z
    .int()
    .min(1)
    .max(50)
    .optional()
    .describe("how many mixes to make (default: one for each taste, up to 6)"),
});

/** How long a list is. */
export type LengthOptions = z.input<typeof lengthOptions>;
/** How long a list is, where it starts, and which songs count. */
export type SearchOptions = z.input<typeof searchOptions>;

export type SearchSettings = z.output<typeof searchOptions>;
export type SongFilterSettings = z.output<typeof songFilterOptions>;
export type PlaylistSettings = z.output<typeof playlistOptions>;
export type MixSettings = PlaylistSettings & z.output<typeof mixCountOptions>;
