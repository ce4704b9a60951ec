// The options of a recommender's lists: those of every list, and those about unplayed songs.
import { z } from "zod";
import {
  listenerOptions,
  mixCountOptions,
  pageOptions,
  playlistOptions,
  songFilterOptions,
} from "../../lists/options.js";
import { newArtistsOption } from "../ranking/new-artists.js";

const filterOptions = z.object({
  ...songFilterOptions.shape,
  ...listenerOptions.shape,
  new: z.boolean().default(false).describe("list only songs that nobody has played"),
  newShare: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe("mix this share of such songs into an ordinary list"),
  newArtists: newArtistsOption.describe(
    "give at least this share of the list to artists whom the listener has not played",
  ),
});

export const listOptions = pageOptions.extend(filterOptions.shape);
export const radioOptions = playlistOptions.extend(filterOptions.shape);
export const mixOptions = radioOptions.omit({ balance: true }).extend(mixCountOptions.shape);

/** How long a list of songs is, where it starts, and which songs it may hold. */
export type ListOptions = z.input<typeof listOptions>;
/** How long and how varied a playlist is, and which songs it may hold. */
export type RadioOptions = z.input<typeof radioOptions>;
/** How many mixes there are, and the options of each one's playlist. */
export type MixOptions = z.input<typeof mixOptions>;

export type FilterSettings = Omit<z.output<typeof filterOptions>, "balance"> & { balance?: boolean };
export type RadioSettings = z.output<typeof radioOptions>;
export type MixSettings = z.output<typeof mixOptions>;
