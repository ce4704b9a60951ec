import { z } from "zod";
import { analyseAudio, type Track } from "../audio/analyse.js";
import { groupDuplicates, MAX_COPY_DISTANCE } from "../audio/duplicates.js";
import { extractors } from "../audio/features/table.js";
import { audioReadOptions, strictOptions } from "../audio/options.js";
import { type AudioSource, listRecordings } from "../audio/sources.js";
import type { Control } from "../core/control.js";
import { parseOptions, splitControl } from "../core/options.js";

export const duplicateOptions = z.object({
  maxDistance: z
    .number()
    .min(0)
    .max(1)
    .default(MAX_COPY_DISTANCE)
    .describe("how much two copies may differ: 0 is not at all, and different songs start near 0.4"),
  ...audioReadOptions.omit({ weights: true }).shape,
  ...strictOptions.shape,
});

/** Options of {@link findDuplicates}. */
export type DuplicateOptions = z.input<typeof duplicateOptions> & Control;

/** A track that has copies. They all have the same `group`, counted from 1. */
export type DuplicateTrack = Track & { group: number };

/**
 * Finds recordings that are in more than one file, whatever their names, tags, formats and levels.
 *
 * @param source - A folder, or an array of folders, files, bytes or samples.
 * @returns The tracks that have copies, group by group. No file is changed.
 * @throws {@link InputError} if there is no usable audio.
 * @example
 * for (const { group, id } of await findDuplicates("music")) console.log(group, id);
 */
export async function findDuplicates(
  source: AudioSource,
  options: DuplicateOptions = {},
): Promise<DuplicateTrack[]> {
  const [control, given] = splitControl(options);
  const { maxDistance, ...settings } = parseOptions(duplicateOptions, given);
  const listing = await listRecordings(source, control);
  const { tracks } = await analyseAudio(listing, [extractors.standard], settings, control);
  const groups = await groupDuplicates(tracks, maxDistance, control);
  return groups.flatMap((rows, at) => rows.map((row) => ({ group: at + 1, ...tracks[row].track })));
}
