// Needs musicnn's weights: run `earmark fetch musicnn`, or set EARMARK_MUSICNN.
import { readCheckpoint } from "../../dist/audio/musicnn/checkpoint.js";
import { findWeights, readWeights } from "../../dist/audio/musicnn/weights.js";
import { compareExtractor, prepareAudio } from "../harness/audio.js";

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
}
