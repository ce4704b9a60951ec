import type { Control } from "../../core/control.js";
import { MSD_CHECKPOINT, MTT_CHECKPOINT } from "../../datasets/fetch/musicnn.js";
import { analyseAudio, type Analysis } from "../analyse.js";
import { chooseExtractors } from "../columns.js";
import type { Extractor } from "../features/extractor.js";
import { analyseMusic } from "../music.js";
import { musicnn, musicnnMtt } from "../musicnn/index.js";
import { hasWeights } from "../musicnn/weights.js";
import { type AudioSource, listRecordings } from "../sources.js";
import type { AudioLibrarySettings } from "./options.js";

/** A library's analysis, and the extractors by which its tracks are compared. Each file is decoded once. */
export async function analyseLibrary(
  source: AudioSource,
  settings: AudioLibrarySettings,
  control: Control,
): Promise<[analysis: Analysis, compared: Extractor[]]> {
  const listing = await listRecordings(source, control);
  if (!settings.describe) {
    const compared = chooseExtractors(settings.extractor);
    return [await analyseAudio(listing, compared, settings, control), compared];
  }
  // Weights that release 0.1.0 fetched hold only the first network.
  const hasMsd = await hasWeights(settings.weights, MSD_CHECKPOINT);
  const hasMtt = hasMsd && (await hasWeights(settings.weights, MTT_CHECKPOINT));
  const compared = chooseExtractors(settings.extractor ?? (hasMsd ? "musicnn" : "standard"));
  const taggers = [...(hasMsd ? [musicnn] : []), ...(hasMtt ? [musicnnMtt] : [])];
  return [await analyseMusic(listing, [...compared, ...taggers], settings, control), compared];
}
