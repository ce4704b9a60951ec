// Audio files for both sides of a comparison, made from the GTZAN clips with ffmpeg.
import { execFileSync } from "node:child_process";
import { existsSync, linkSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startTimer } from "../../dist/core/control.js";
import { extractFeatures } from "../../dist/workflows/audio.js";
import { cacheFolder, realData } from "./data.js";

// The clips are mono. Delaying one channel gives the encoder a real difference to store.
const STEREO_MP3 = ["-af", "aresample=44100,pan=stereo|c0=c0|c1=c0,adelay=0|7", "-b:a", "192k"];
const KINDS = {
  wav: { extension: "wav", output: [] },
  mp3: { extension: "mp3", output: STEREO_MP3 },
};

/** One clip of each genre, converted once. */
function convertClips(kind) {
  const { extension, output } = KINDS[kind];
  const folder = join(cacheFolder, `audio-${kind}`);
  const clips = readdirSync(realData("audio/reference")).sort();
  mkdirSync(folder, { recursive: true });
  return clips.map((clip, at) => {
    const [path, draft] = [at, "draft"].map((name) => join(folder, `${name}.${extension}`));
    if (existsSync(path)) return path;
    execFileSync("ffmpeg", ["-v", "error", "-y", "-i", realData("audio/reference", clip), ...output, draft]);
    renameSync(draft, path);
    return path;
  });
}

/**
 * A folder of `count` files, and one of eight for warming up. Both hold links to a few recordings; neither side
 * caches anything. Without the real data it gives undefined.
 */
export function prepareAudio(bench, kind, count) {
  if (!realData()) return undefined;
  const clips = convertClips(kind);
  const files = Math.max(2, Math.round(count * bench.scale));
  const [folder, warmUp] = Object.entries({ timed: files, "warm-up": Math.min(files, 8) }).map(
    ([name, size]) => {
      const place = join(cacheFolder, `audio-${kind}-${name}`);
      rmSync(place, { recursive: true, force: true });
      mkdirSync(place);
      for (let at = 0; at < size; at++) {
        linkSync(
          clips[at % clips.length],
          join(place, `${String(at).padStart(5, "0")}.${KINDS[kind].extension}`),
        );
      }
      return place;
    },
  );
  return { folder, warmUp, files };
}

/** `check` names a column whose mean both sides report, to show that they did the same work. */
export async function extractionSide({ folder, warmUp, extractor, check }) {
  await extractFeatures(warmUp, { extractor, cache: false });
  const elapsed = startTimer();
  const { names, columns, tracks } = await extractFeatures(folder, { extractor, cache: false });
  const seconds = elapsed();
  const quality = { files: tracks.length, columns: names.length };
  if (check) quality[check] = columns[names.indexOf(check)].reduce((a, b) => a + b) / tracks.length;
  return { seconds, quality };
}

/** Times an extractor against `peers`, each of which names a recipe in peers/audio_features.py. */
export function compareExtractor(bench, work, input, peers) {
  bench.compare(`${work}, ${input.files} clips of 30 s`, {
    Earmark: bench.node(import.meta.url, extractionSide, input),
    ...Object.fromEntries(
      Object.entries(peers).map(([peer, recipe]) => [
        peer,
        bench.python("audio_features.py", { ...input, recipe }),
      ]),
    ),
  });
}
