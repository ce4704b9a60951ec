// The options of the calls that give lists.
import { z } from "zod";
import { seedOption } from "../../core/options.js";
import type { HistoryInput } from "./query.js";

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

const filterOptions = z.object({
  exclude: songListOption("never list these songs"),
  only: songListOption("list no songs but these"),
  repeats: z.boolean().default(false).describe("also list songs that the listener has heard"),
  genre: z.string().min(1).optional().describe("list only songs of this genre"),
  maxPerArtist: z.int().min(1).optional().describe("list at most this many songs of one artist"),
  new: z
    .boolean()
    .default(false)
    .describe("list only songs that nobody has played, placed by their audio features"),
  newShare: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe("mix this share of such songs into an ordinary list"),
});

export const listOptions = lengthOptions.extend({
  offset: z.int().min(0).default(0).describe("pass over this many of the best songs, to get a later page"),
  ...filterOptions.shape,
});

export const radioOptions = z.object({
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
  ...filterOptions.shape,
});

/** How long a list is. */
export type LengthOptions = z.input<typeof lengthOptions>;
/** How long a list of songs is, where it starts, and which songs it may hold. */
export type ListOptions = z.input<typeof listOptions>;
/** How long and how varied a playlist is, and which songs it may hold. */
export type RadioOptions = z.input<typeof radioOptions>;

export type FilterSettings = z.output<typeof filterOptions>;
export type RadioSettings = z.output<typeof radioOptions>;
