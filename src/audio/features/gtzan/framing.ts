import { binFrequencies } from "../filters.js";

// librosa's defaults.
export const SAMPLE_RATE = 22050;
export const FFT_SIZE = 2048;
export const HOP = 512;
export const FREQUENCIES = binFrequencies(SAMPLE_RATE, FFT_SIZE);
