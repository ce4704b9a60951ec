// Needs musicnn's weights: run `earmark fetch musicnn`, or set EARMARK_MUSICNN.
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readCheckpoint } from "../../dist/audio/musicnn/checkpoint.js";
import { findWeights, readWeights } from "../../dist/audio/musicnn/weights.js";
import { startTimer } from "../../dist/core/control.js";
import { openAudioLibrary, tagAudio } from "../../dist/workflows/audio.js";
import { compareExtractor, prepareAudio } from "../harness/audio.js";

const LIBRARY_SIZE = 22_000;

/** From a cold start and an empty cache. */
export async function librarySide({ folder, files }) {
  process.env.EARMARK_CACHE = mkdtempSync(join(tmpdir(), "earmark-bench-"));
  const elapsed = startTimer();
  const tagged = await tagAudio(folder);
  const library = await openAudioLibrary(folder, { extractor: "musicnn" });
  await library.similar(readdirSync(folder)[0]);
  const seconds = elapsed();
  rmSync(process.env.EARMARK_CACHE, { recursive: true });
  const hours = (seconds * LIBRARY_SIZE) / files / 3600;
  return { seconds, quality: { files: tagged.length, "hours for 22,000 at this rate": hours } };
}

export default async function (bench) {
  const path = await findWeights().catch((error) => console.log(`Passed over: ${error.message}`));
  const files = path && prepareAudio(bench, "wav", 80);
  if (!files) return;
  const weights = await bench.arrays("musicnn", async () => {
    const tensors = [...readCheckpoint(...(await readWeights(path)))].filter(
      ([name]) => !name.includes("Adam"),
    );
    return Object.fromEntries(tensors.map(([name, { values }]) => [name.replaceAll("/", "-"), values]));
  });
  const input = { ...files, weights, extractor: "musicnn", check: "musicnn_1" };
  compareExtractor(bench, "musicnn, 22 kHz WAV", input, { "librosa and ONNX Runtime": "musicnn" });

  const songs = prepareAudio(bench, "song", 200);
  bench.compare(`Tags and similar songs, ${songs.files} four-minute stereo MP3s`, {
    Earmark: bench.node(import.meta.url, librarySide, songs),
  });
}
