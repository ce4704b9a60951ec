import { copyFile, mkdir, readFile, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { assetUrl, copyAssets } from "../folder.js";

const runtimeFiles = [
  "@tensorflow/tfjs-core/dist/tf-core.min.js",
  // The build copies this one here.
  "./tf-converter.min.js",
  "@tensorflow/tfjs-backend-wasm/dist/tf-backend-wasm.min.js",
  "@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm.wasm",
  "@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-simd.wasm",
  "@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-threaded-simd.wasm",
];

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
  // The page compares names by the same code as Earmark does.
  if (kind === "recs")
    await copyFile(new URL("../../catalogue/names.js", import.meta.url), join(folder, "names.js"));
  await writeFile(join(folder, "index.html"), await renderPage(kind));
  await mkdir(join(folder, "tfjs"));
  const require = createRequire(import.meta.url);
  for (const file of runtimeFiles) {
    await copyFile(require.resolve(file), join(folder, "tfjs", basename(file)));
  }
}
