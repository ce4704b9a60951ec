import { compareExtractor, prepareAudio } from "../harness/audio.js";

export default function (bench) {
  const files = prepareAudio(bench, "mp3", 40);
  if (!files) return;
  const input = { ...files, extractor: "standard" };
  compareExtractor(bench, "standard, 44.1 kHz stereo MP3", input, {
    "Essentia's MusicExtractor": "essentia",
  });
}
