// The entry point of the extractor that comes with an exported model. The export copies every module that this
// one imports.
import * as audio from "../../../compute/portable/audio/index.js";
import { mixRows } from "../../../compute/portable/dense/mix-rows.js";
import { polyphaseFilter } from "../../../compute/portable/dense/polyphase-filter.js";
import { chooseExcerpts, joinExcerpts } from "../../decode/excerpts.js";
import { resample } from "../../decode/resample.js";
import { SAMPLE_RATE } from "./analysis.js";
import { STANDARD_COLUMNS } from "./columns.js";
import { computeStandardFeatures } from "./index.js";

/** The standard features of a whole recording, by column name. It has an array of samples for each channel. */
export function extractFromSamples(channels: Float32Array[], sampleRate: number): Record<string, number> {
  const excerpts = chooseExcerpts(channels[0].length, sampleRate).map(({ start, length }) => {
    const mono = new Float32Array(length);
    for (const channel of channels) {
      for (let at = 0; at < length; at++) mono[at] += channel[start + at] / channels.length;
    }
    return mono;
  });
  const samples = resample(joinExcerpts(excerpts, sampleRate), sampleRate, SAMPLE_RATE, polyphaseFilter);
  const values = computeStandardFeatures({ ...audio, mixRows }, samples);
  return Object.fromEntries(STANDARD_COLUMNS.map((name, at) => [name, values[at]]));
}
