// Genre accuracy on real recordings at the command line's defaults, and how far the probabilities move when the
// same recording is encoded in other ways. It needs ffmpeg, and musicnn's weights.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { startTimer } from "../../dist/core/control.js";

const VARIANTS = {
  "MP3 at 128 kbit/s": { ending: "mp3", args: ["-ar", "44100", "-b:a", "128k"] },
  "48 kHz": { ending: "48k.wav", args: ["-ar", "48000"] },
  "6 dB quieter": { ending: "quiet.wav", args: ["-af", "volume=-6dB"] },
};

function earmark(...args) {
  const main = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
  return JSON.parse(
    execFileSync(process.execPath, [main, ...args, "--format", "json"], { maxBuffer: 2 ** 26 }),
  );
}

export function splitSide({ folder, extractor, out }) {
  const elapsed = startTimer();
  const [train, test] = [join(folder, "train"), join(folder, "test")];
  const { models } = earmark("genre", "train", train, "--test", test, "--extractor", extractor, "--out", out);
  return { seconds: elapsed(), quality: { accuracy: models[0].metrics.accuracy } };
}

export function foldsSide({ folder, extractor, out }) {
  const elapsed = startTimer();
  const [header, ...rows] = readFileSync(join(folder, "folds.tsv"), "utf8").trim().split("\n");
  const readFold = (row) => row.split("\t").at(-1);
  const writeLabels = (kept) => {
    writeFileSync(`${out}.tsv`, [header, ...kept].join("\n"));
    return `${out}.tsv`;
  };
  let correct = 0;
  for (const fold of new Set(rows.map(readFold))) {
    const training = writeLabels(rows.filter((row) => readFold(row) !== fold));
    earmark(
      "genre",
      "train",
      folder,
      "--labels",
      training,
      "--holdout",
      "0",
      "--extractor",
      extractor,
      "--out",
      out,
    );
    const held = writeLabels(rows.filter((row) => readFold(row) === fold));
    const { metrics, data } = earmark("genre", "evaluate", out, folder, "--labels", held);
    correct += metrics.accuracy * data.rows;
  }
  return { seconds: elapsed(), quality: { accuracy: correct / rows.length } };
}

/** The largest change in any class's probability, as a mean over the clips and at worst. */
export function variantSide({ model, originals, copies }) {
  const elapsed = startTimer();
  const rows = earmark("genre", "predict", model, ...originals, ...copies);
  const classes = Object.keys(rows[0]).slice(2);
  const pairs = originals.map((_, at) => [rows[at], rows[originals.length + at]]);
  const changes = pairs.map(([a, b]) => Math.max(...classes.map((name) => Math.abs(a[name] - b[name]))));
  const quality = {
    "mean change": changes.reduce((sum, change) => sum + change) / changes.length,
    "largest change": Math.max(...changes),
    "same genre": `${pairs.filter(([a, b]) => a.genre === b.genre).length} of ${pairs.length}`,
  };
  return { seconds: elapsed(), quality };
}

export default function (bench) {
  const audio = bench.realData("audio");
  if (!audio) return;
  const root = join(bench.cacheFolder, "audio-accuracy");
  mkdirSync(root, { recursive: true });
  const env = { EARMARK_CACHE: process.env.EARMARK_CACHE ?? join(root, "cache") };
  const compare = (work, run, createInput) => {
    const sides = ["standard", "musicnn"].map((name) => [
      name,
      bench.node(import.meta.url, run, createInput(name), env),
    ]);
    bench.compare(work, Object.fromEntries(sides));
  };
  const locateModel = (set, extractor) => join(root, `${set}-${extractor}`);
  for (const [set, run] of Object.entries({
    "gtzan-3": splitSide,
    "gtzan-short": splitSide,
    homburg: foldsSide,
  }))
    compare(set, run, (extractor) => ({
      folder: join(audio, set),
      extractor,
      out: locateModel(set, extractor),
    }));

  const names = readdirSync(join(audio, "reference")).sort();
  const originals = names.map((name) => join(audio, "reference", name));
  for (const [variant, { ending, args }] of Object.entries(VARIANTS)) {
    const copies = names.map((name) => join(root, name.replace(/wav$/, ending)));
    for (const [at, copy] of copies.entries())
      if (!existsSync(copy)) execFileSync("ffmpeg", ["-v", "error", "-i", originals[at], ...args, copy]);
    const work = `The gtzan-short model on ten WAVs and their copies, ${variant}`;
    compare(work, variantSide, (extractor) => ({
      model: locateModel("gtzan-short", extractor),
      originals,
      copies,
    }));
  }
}
