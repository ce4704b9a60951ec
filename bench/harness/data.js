// Data for both sides of a comparison, made once and kept in bench/.cache.
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { sharedArray } from "../../dist/core/memory.js";
import { writeSample } from "../../dist/datasets/sample/index.js";
import { byteChunks } from "../../dist/store/fingerprint.js";

export const cacheFolder =
  process.env.EARMARK_BENCH_CACHE ?? fileURLToPath(new URL("../.cache", import.meta.url));

const realFolder = fileURLToPath(new URL("../../../shared/data", import.meta.url));

/** A path in the real data, or undefined where that is absent. */
export const realData = (...parts) => (existsSync(realFolder) ? join(realFolder, ...parts) : undefined);

/** What `writeSample` returns for these options, with a `name` that differs when they do. */
export async function cachedSample(options) {
  const name = ["sample", ...Object.entries(options).sort().flat()].join("-");
  const record = join(cacheFolder, `${name}.json`);
  if (!existsSync(record))
    writeFileSync(record, JSON.stringify(await writeSample(join(cacheFolder, name), options)));
  return { ...JSON.parse(readFileSync(record, "utf8")), name };
}

const typesByExtension = {
  float32: Float32Array,
  float64: Float64Array,
  int32: Int32Array,
  uint8: Uint8Array,
};

/** The folder that holds the typed arrays which `make` returns by name, each as raw bytes in NAME.DTYPE. */
export async function cachedArrays(name, make) {
  const folder = join(cacheFolder, `arrays-${name}`);
  if (existsSync(folder)) return folder;
  mkdirSync(`${folder}.part`, { recursive: true });
  for (const [key, array] of Object.entries(await make())) {
    const [extension] = Object.entries(typesByExtension).find(([, type]) => array instanceof type);
    const file = openSync(join(`${folder}.part`, `${key}.${extension}`), "w");
    for (const piece of byteChunks(array)) writeFileSync(file, piece);
    closeSync(file);
  }
  renameSync(`${folder}.part`, folder);
  return folder;
}

/** The arrays of such a folder, in shared memory. */
export function loadArrays(folder) {
  const entries = readdirSync(folder).map((fileName) => {
    const [key, extension] = fileName.split(".");
    const type = typesByExtension[extension];
    const array = sharedArray(type, statSync(join(folder, fileName)).size / type.BYTES_PER_ELEMENT);
    const file = openSync(join(folder, fileName));
    for (const piece of byteChunks(array)) readSync(file, piece);
    closeSync(file);
    return [key, array];
  });
  return Object.fromEntries(entries);
}
