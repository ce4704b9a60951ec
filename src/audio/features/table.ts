import { kernels } from "../../compute/kernels.js";
import { musicnn, musicnnMtt } from "../musicnn/index.js";
import type { Extractor, ExtractorName } from "./extractor.js";
import { SAMPLE_RATE as GTZAN_RATE } from "./gtzan/framing.js";
import { computeGtzanFeatures, GTZAN_COLUMNS } from "./gtzan/index.js";
import { SAMPLE_RATE as STANDARD_RATE } from "./standard/analysis.js";
import { DESCRIPTIVE_COLUMNS, STANDARD_COLUMNS } from "./standard/columns.js";
import { computeStandardFeatures } from "./standard/index.js";

const standard: Extractor = {
  name: "standard",
  version: 1,
  sampleRate: STANDARD_RATE,
  columns: STANDARD_COLUMNS,
  descriptiveColumns: DESCRIPTIVE_COLUMNS,
  tags: [],
  load: () => Promise.resolve((samples) => computeStandardFeatures(kernels(), samples)),
};

/**
 * Version 2 differs only in `key`, `mode` and `loudness_lufs`, which it takes from a survey of the recording.
 * Models leave those columns out, so they are trained on version 1, which has less to decode.
 */
export const surveyedStandard: Extractor = { ...standard, version: 2 };

/** The version of an extractor whose columns for people are the best. */
export const preferSurveyed = (extractor: Extractor): Extractor =>
  extractor === standard ? surveyedStandard : extractor;

const gtzan: Extractor = {
  name: "gtzan",
  version: 1,
  sampleRate: GTZAN_RATE,
  columns: GTZAN_COLUMNS,
  descriptiveColumns: [],
  tags: [],
  load: () => Promise.resolve((samples) => computeGtzanFeatures(kernels(), samples)),
};

/** The extractors that users choose from, by name. */
export const extractors: Record<ExtractorName, Extractor> = { standard, gtzan, musicnn };

/** Finds an extractor again on a worker thread. */
export function findExtractor(name: string): Extractor {
  return name === musicnnMtt.name ? musicnnMtt : extractors[name as ExtractorName];
}
