import { compareExtractor, prepareAudio } from "../harness/audio.js";

export default function (bench) {
  for (const [kind, format, count] of [
    ["wav", "22 kHz WAV", 200],
    ["mp3", "44.1 kHz stereo MP3", 100],
  ]) {
    const files = prepareAudio(bench, kind, count);
    if (!files) return;
    compareExtractor(
      bench,
      `standard, ${format}`,
      { ...files, extractor: "standard" },
      { "librosa, the usual recipe": "usual", "librosa, sharing one spectrogram": "shared" },
    );
  }
}
