import { z } from "zod";
import { OptionError } from "../core/errors.js";

const extractorName = z.enum(["standard", "gtzan", "musicnn"]);

/** How audio files are read. */
export const audioReadOptions = z.object({
  weights: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "PATH" })
    .describe(
      "musicnn's MSD_musicnn folder, or the authors' wheel (default: EARMARK_MUSICNN, or the fetched copy)",
    ),
  cache: z
    .boolean()
    .default(true)
    .describe("keep each audio file's features, and reuse them while its sound is unchanged"),
  fileTimeout: z
    .number()
    .positive()
    .max(86_400)
    .default(60)
    .meta({ value: "SECONDS" })
    .describe("give up on an audio file after this many seconds"),
});

/** How audio files become features. */
export const extractionOptions = z.object({
  extractor: z
    .union([extractorName, z.array(extractorName).min(1)])
    .optional()
    .describe("what turns audio into features, or several side by side (default: standard)"),
  ...audioReadOptions.shape,
});

export const audioLabelOptions = z.object({
  labelsFrom: z
    .enum(["folders", "tags"])
    .optional()
    .describe("where the genres of audio files are, without `labels` (default: genre folders, or else tags)"),
});

export const strictOptions = z.object({
  strict: z.boolean().default(false).describe("stop at the first audio file that is unusable or damaged"),
});

export type AudioReadSettings = z.output<typeof audioReadOptions> & { strict?: boolean };
export type ExtractionSettings = z.output<typeof extractionOptions> & { strict?: boolean };

/** For a job that was given no audio, where ignoring these options would mislead. */
export function refuseAudioOptions(settings: { extractor?: unknown; labelsFrom?: unknown }): void {
  const given = (["extractor", "labelsFrom"] as const).find((name) => settings[name] !== undefined);
  if (given)
    throw new OptionError(given, "applies only to audio files. Leave it out, or name a folder of them.");
}
