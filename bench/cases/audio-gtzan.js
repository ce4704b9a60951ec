import { compareExtractor, prepareAudio } from "../harness/audio.js";

export default function (bench) {
  const files = prepareAudio(bench, "wav", 40);
  if (!files) return;
  const input = { ...files, extractor: "gtzan", check: "spectral_centroid_mean" };
  compareExtractor(bench, "gtzan, 22 kHz WAV", input, { librosa: "gtzan" });
}
