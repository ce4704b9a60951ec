// Accuracy at the defaults, and how far a change of format or level moves the probabilities.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { findWeights } from "../../dist/audio/musicnn/weights.js";
import { startTimer } from "../../dist/core/control.js";
import { trainClassifier } from "../../dist/workflows/genre.js";
import { cacheFolder, realData } from "../harness/data.js";

const CHANGES = {
  "MP3 at 128 kbit/s": ["mp3", "-ar", "44100", "-b:a", "128k"],
  "48 kHz": ["wav", "-ar", "48000"],
  "6 dB quieter": ["wav", "-af", "volume=-6dB"],
};

const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const listClips = (folder) =>
  readdirSync(folder).flatMap((genre) =>
    readdirSync(join(folder, genre)).map((name) => ({ path: join(folder, genre, name), genre })),
  );

function listSplits(set) {
  const folder = realData("audio", set);
  if (set !== "homburg") return [["train", "test"].map((side) => listClips(join(folder, side)))];
  const lines = readFileSync(join(folder, "folds.tsv"), "utf8").trim().split("\n").slice(1);
  const clips = lines
    .map((line) => line.split("\t"))
    .map(([path, genre, , fold]) => ({ path: join(folder, path), genre, fold }));
  return [...new Set(clips.map(({ fold }) => fold))].map((held) =>
    [false, true].map((isTest) => clips.filter(({ fold }) => (fold === held) === isTest)),
  );
}

const train = (clips, extractor) =>
  trainClassifier(
    { paths: clips.map(({ path }) => path) },
    { extractor, holdout: 0, labels: clips.map(({ path, genre }) => ({ file: path, genre })) },
  );

export async function accuracySide({ set, extractor }) {
  const elapsed = startTimer();
  const hits = [];
  for (const [training, test] of listSplits(set)) {
    const predictions = await (await train(training, extractor)).predict(test.map(({ path }) => path));
    hits.push(...predictions.map(({ genre }, at) => Number(genre === test[at].genre)));
  }
  return { seconds: elapsed(), quality: { accuracy: mean(hits), clips: hits.length } };
}

function convert(path, name, [extension, ...settings]) {
  const folder = join(cacheFolder, "audio-changed");
  const [changed, draft] = [name, "draft"].map((stem) => join(folder, `${stem}.${extension}`));
  if (existsSync(changed)) return changed;
  mkdirSync(folder, { recursive: true });
  execFileSync("ffmpeg", ["-v", "error", "-y", "-i", path, ...settings, draft]);
  renameSync(draft, changed);
  return changed;
}

/** For each clip, the shift is the largest among its ten genres' probabilities. */
export async function stabilitySide({ extractor }) {
  const elapsed = startTimer();
  const model = await train(listSplits("gtzan-short")[0][0], extractor);
  const originals = readdirSync(realData("audio/reference")).map((name) => realData("audio/reference", name));
  const before = await model.predict(originals);
  const quality = {};
  for (const [kind, [change, settings]] of Object.entries(CHANGES).entries()) {
    const after = await model.predict(originals.map((path, at) => convert(path, `${kind}-${at}`, settings)));
    const shifts = after.map(({ probabilities }, at) =>
      Math.max(
        ...Object.entries(probabilities).map(([genre, p]) => Math.abs(p - before[at].probabilities[genre])),
      ),
    );
    quality[`${change}: mean shift`] = mean(shifts);
    quality[`${change}: largest`] = Math.max(...shifts);
  }
  return { seconds: elapsed(), quality };
}

export default async function (bench) {
  if (!realData()) return;
  const hasWeights = await findWeights().catch((error) =>
    console.log(`musicnn is passed over: ${error.message}`),
  );
  // Features are cached between rows and runs, so the times here say little.
  const env = { EARMARK_CACHE: join(cacheFolder, "audio-features") };
  const sides = (run, input) =>
    Object.fromEntries(
      (hasWeights ? ["standard", "musicnn"] : ["standard"]).map((extractor) => [
        extractor,
        bench.node(import.meta.url, run, { ...input, extractor }, env),
      ]),
    );
  for (const set of ["gtzan-3", "gtzan-short", "homburg"]) bench.compare(set, sides(accuracySide, { set }));
  bench.compare("The same recording in another form", sides(stabilitySide));
}
