import { copyFile, mkdir, readFile, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { splitRange } from "../../compute/ranges.js";
import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/text.js";
import { version } from "../../core/version.js";
import { assetUrl, copyAssets } from "../folder.js";
import type { Graph } from "./graph.js";

/** Some static hosts take no file over 25 MB. */
const SHARD_BYTES = 2 ** 24;
/** A page holds the weights several times over while it loads them, and WebAssembly has 2 GB. */
export const MAX_WEIGHT_BYTES = 5e8;

const runtimeFiles = [
  "@tensorflow/tfjs-core/dist/tf-core.min.js",
  // The build copies this one here.
  "./tf-converter.min.js",
  "@tensorflow/tfjs-backend-wasm/dist/tf-backend-wasm.min.js",
  "@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm.wasm",
  "@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-simd.wasm",
  "@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-threaded-simd.wasm",
];

function requireLoadable(bytes: number, remedy: string): void {
  if (bytes <= MAX_WEIGHT_BYTES) return;
  throw new InputError(
    `This model's weights would take ${formatBytes(bytes)} in TensorFlow.js, and a page can load ` +
      `${formatBytes(MAX_WEIGHT_BYTES)} at most. ${remedy}`,
  );
}

/** Writes `model.json` and its weights. `remedy` says how to get a smaller model. */
export async function writeGraph(graph: Graph, folder: string, remedy: string): Promise<void> {
  requireLoadable(
    graph.arrays.reduce((total, array) => total + array.byteLength, 0),
    remedy,
  );
  const bytes = Buffer.concat(
    graph.arrays.map((array) => new Uint8Array(array.buffer, array.byteOffset, array.byteLength)),
  );
  const paths: string[] = [];
  for (const { start, end } of splitRange(bytes.length, SHARD_BYTES)) {
    const name = `weights-${paths.length + 1}.bin`;
    await writeFile(join(folder, name), bytes.subarray(start, end));
    paths.push(name);
  }
  await writeFile(join(folder, "model.json"), JSON.stringify(graph.modelJson(paths, `Earmark ${version}`)));
}

const pageTitles = { genre: "Genre classifier", recs: "Song recommender" };

async function renderPage(kind: "genre" | "recs"): Promise<string> {
  const [frame, main] = await Promise.all(
    ["frame", kind].map((name) => readFile(assetUrl(`tfjs-html/${name}.html`), "utf8")),
  );
  return frame.replaceAll("{{title}}", pageTitles[kind]).replace("{{main}}", () => main.trimEnd());
}

/** Writes the page and its README, with TensorFlow.js beside them so that it calls no other host. */
export async function writePage(kind: "genre" | "recs", folder: string): Promise<void> {
  await copyAssets("tfjs", folder);
  await copyAssets(`tfjs-${kind}`, folder);
  await writeFile(join(folder, "index.html"), await renderPage(kind));
  await mkdir(join(folder, "tfjs"));
  const require = createRequire(import.meta.url);
  for (const file of runtimeFiles) {
    await copyFile(require.resolve(file), join(folder, "tfjs", basename(file)));
  }
}
