import { z } from "zod";
import { audioReadOptions, extractionOptions } from "../../audio/options.js";
import type { AudioSource } from "../../audio/sources.js";
import type { Control } from "../../core/control.js";
import { OptionError } from "../../core/errors.js";
import type { TrackSource } from "../../io/sources/msd/tracks.js";
import { featuresReadOptions } from "../../io/readers/feature-roles.js";
import { type FeaturesSource } from "../../io/readers/features.js";
import { sourceOption } from "../../io/options.js";

export const unplayedOptions = z.object({
  features: sourceOption<FeaturesSource | AudioSource>(
    "a table of audio features or a folder of audio, by which to recommend songs that nobody has played",
  ),
  featureIdColumn: featuresReadOptions.shape.idColumn.describe(
    "the features' column of ids (default: detected)",
  ),
  tracks: sourceOption<TrackSource>(
    "the song of each track in the features: unique_tracks.txt, or an MSD folder",
  ),
  ...extractionOptions.shape,
});

export const songsOptions = featuresReadOptions.extend(audioReadOptions.shape);

/** The options of `Recommender.withSongs`. */
export type SongsOptions = z.input<typeof songsOptions> & Control;

export type UnplayedSettings = z.output<typeof unplayedOptions>;

export function checkUnplayedOptions(
  settings: UnplayedSettings & { genresFrom?: unknown },
  canUseFeatures: boolean,
): void {
  if (settings.features !== undefined) {
    if (canUseFeatures) return;
    throw new OptionError(
      "features",
      "needs als in `model`, since with ratings or `catalogue: false` no other model reads them.",
    );
  }
  for (const option of ["featureIdColumn", "tracks", "genresFrom", "extractor"] as const) {
    if (settings[option] !== undefined) throw new OptionError(option, "needs `features` beside it.");
  }
}
