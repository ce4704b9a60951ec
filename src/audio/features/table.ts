import { bandSpectrogram } from "../../compute/portable/audio/spectrogram.js";
import type { Extractor, ExtractorName } from "./extractor.js";
import { binFrequencies, cosineBasis, hannWindow, melFilters, packFilters } from "./filters.js";

const basis = cosineBasis(21, 40).slice(1);

function computeTimbre(samples: Float32Array): Float32Array {
  const frameCount = 1 + Math.floor(samples.length / 256);
  const out = new Float32Array(40 * frameCount);
  const power = { ...packFilters(melFilters(binFrequencies(22050, 1024), 40, 8000)), out };
  const floor = 1e-20 + (1e-5 * samples.reduce((total, x) => total + x * x, 0)) / (samples.length + 1);
  bandSpectrogram({ samples, window: hannWindow(1024), hop: 256, padding: 512, frameCount, floor, power });
  const levels = out.map(Math.log);
  return Float32Array.from(
    basis.flatMap((weights) => {
      const mfcc = Array.from({ length: frameCount }, (_, frame) =>
        weights.reduce((total, weight, band) => total + weight * levels[band * frameCount + frame], 0),
      );
      const mean = mfcc.reduce((total, x) => total + x) / frameCount;
      return [mean, Math.sqrt(mfcc.reduce((total, x) => total + (x - mean) ** 2, 0) / frameCount)];
    }),
  );
}

const standard: Extractor = {
  name: "standard",
  version: 0,
  sampleRate: 22050,
  columns: basis.flatMap((_, at) => [`timbre_mfcc${at + 1}_mean`, `timbre_mfcc${at + 1}_spread`]),
  descriptiveColumns: [],
  tags: [],
  load: () => Promise.resolve(computeTimbre),
};

/** Every extractor, by name. */
export const extractors = { standard } as Record<ExtractorName, Extractor>;
