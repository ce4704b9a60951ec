/* global OfflineAudioContext */
// Earmark's standard audio features, in a browser.
import { extractFromSamples } from "./audio/features/standard/browser.js";
import { readSampleRate } from "./sample-rate.js";

export { extractFromSamples };

/** A browser decodes the whole file into memory. */
const MAX_BYTES = 200e6;
const MIN_SECONDS = 0.05;
const SILENCE_LUFS = -70;

/** The features of a File or Blob, by column name. It throws an Error that says why a file is unusable. */
export async function extractFromFile(file) {
  if (file.size > MAX_BYTES) throw new Error("It is over 200 MB, which is the limit. Use a part of it.");
  const bytes = await file.arrayBuffer();
  // A browser resamples to its context's rate, and less cleanly than Earmark does, so ask for the file's own.
  const context = new OfflineAudioContext(1, 1, readSampleRate(new Uint8Array(bytes)));
  const sound = await context.decodeAudioData(bytes).catch((cause) => {
    throw new Error("This browser cannot decode it. Use WAV, MP3, FLAC or Ogg.", { cause });
  });
  if (sound.duration < MIN_SECONDS) throw new Error("It is too short.");
  const channels = Array.from({ length: sound.numberOfChannels }, (_, at) => sound.getChannelData(at));
  const features = extractFromSamples(channels, sound.sampleRate);
  if (!Object.values(features).every(Number.isFinite)) throw new Error("It is damaged.");
  if (features.loudness_lufs <= SILENCE_LUFS) throw new Error("It is silent.");
  return features;
}
