// The options of a music library's lists: those of every list, and the queries that only a library takes.
import { z } from "zod";
import { whereOption } from "../../catalogue/conditions.js";
import { seedOption } from "../../core/options.js";
import { listenerOptions, mixCountOptions, playlistOptions, songFilterOptions } from "../../lists/options.js";
import { extractionOptions, strictOptions } from "../options.js";

export const audioLibraryOptions = z.object({
  ...extractionOptions.shape,
  extractor: extractionOptions.shape.extractor.describe(
    "what songs are compared by (default: standard, or musicnn for playlists if its weights are installed)",
  ),
  ...strictOptions.shape,
  describe: z
    .boolean()
    .default(false)
    .describe(
      "prepare for playlists: find each track's tempo, key and loudness, and with musicnn's weights its tags",
    ),
});

export const similarTrackOptions = z.object({
  k: z.int().min(1).default(10).meta({ short: "k" }).describe("how many songs to list"),
  where: whereOption,
});

export const trackRadioOptions = z.object({
  k: z.int().min(1).default(20).describe("how many songs to play"),
  seed: seedOption,
  where: whereOption,
});

export const wordsOptions = z.object({
  words: z
    .string()
    .max(500)
    .optional()
    .meta({ value: "TEXT" })
    .describe('what the music should be like, such as "calm piano" or "upbeat 80s, no rock"'),
});

const { variety } = playlistOptions.shape;

export const trackPlaylistOptions = z.object({
  ...wordsOptions.shape,
  ...playlistOptions.shape,
  variety: variety
    .unwrap()
    .optional()
    .describe(
      "how far the playlist strays from the best songs, from 0 to 1 (default: 0.5, or 0 for words alone)",
    ),
  ...songFilterOptions.shape,
  ...listenerOptions.shape,
});

export const trackMixOptions = trackPlaylistOptions
  .omit({ balance: true })
  .extend({ variety, ...mixCountOptions.shape });

export type AudioLibrarySettings = z.output<typeof audioLibraryOptions>;
export type TrackPlaylistSettings = z.output<typeof trackPlaylistOptions>;
export type TrackMixSettings = z.output<typeof trackMixOptions>;
export const DEFAULT_VARIETY = variety.parse(undefined);
