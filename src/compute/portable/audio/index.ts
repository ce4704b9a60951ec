export { convolveMax } from "./convolve-max.js";
export { filterSquares } from "./filter-squares.js";
export { keepHarmonicPart } from "./harmonic-part.js";
export { autocorrelate, logarithms, rowMoments } from "./series.js";
export { bandSpectrogram, overlapAdd, stft } from "./spectrogram.js";
