import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import fc from "fast-check";
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { extractors } from "../../../src/audio/features/table.js";
import { musicnnMtt } from "../../../src/audio/musicnn/index.js";
import { findWeights, readWeights } from "../../../src/audio/musicnn/weights.js";
import { availablePaths } from "../../../src/compute/kernels.js";
import { fetchDataset } from "../../../src/datasets/fetch/index.js";
import { MSD_CHECKPOINT, MTT_CHECKPOINT } from "../../../src/datasets/fetch/musicnn.js";
import { listZipParts } from "../../../src/io/bytes/zip.js";
import { scratchFile, scratchFolder } from "../../support/files.js";
import { generateMusic } from "../../support/generated-music.js";
import { zipOf } from "../../support/zip.js";
import { findMismatches, oddSignals, readRecorded } from "./support.js";

const { columns, tags, load, sampleRate } = extractors.musicnn;
const weights = process.env.EARMARK_MUSICNN;
const recorded = readRecorded("musicnn");

const nameFiles = (contents, prefix = "") =>
  Object.fromEntries(MSD_CHECKPOINT.files.map(({ name }, at) => [prefix + name, contents[at]]));

/** Serves files by name on loopback, and gives the address. */
async function serve(files) {
  const server = createServer((request, response) => response.end(files[request.url.slice(1)]));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

beforeEach(() => {
  vi.stubEnv("EARMARK_MUSICNN", undefined).stubEnv("EARMARK_CACHE", scratchFolder());
  for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) vi.stubEnv(name, undefined);
});
afterEach(() => vi.unstubAllEnvs());

it("has the authors' tags", () => expect(tags).toEqual(recorded.tags));

it.runIf(process.env.CI)("has weights to test with", () => expect(weights).toBeDefined());

it.each([
  ["none are installed", () => undefined, /not installed. Run "earmark fetch musicnn"/],
  ["the path is wrong", () => join(scratchFolder(), "nowhere"), /nowhere: it does not exist/],
  ["the folder is empty", () => scratchFolder(), /\.index is missing/],
  ["the file is no wheel", () => scratchFile("a.whl", "text"), /a.whl is neither a folder nor a whole wheel/],
  ["the wheel is another package's", () => scratchFile("a.whl", zipOf({ "a/b.py": "c" })), /is missing/],
  [
    "the bytes are not the published ones",
    () => scratchFolder(nameFiles(MSD_CHECKPOINT.files.map(({ bytes }) => Buffer.alloc(bytes)))),
    /\.index is damaged, or belongs to another model/,
  ],
])("explains itself when %s", async (_, path, message) => {
  await expect(findWeights(path())).rejects.toThrow(message);
});

it("keeps nothing from a server that sends other bytes", async () => {
  const mirror = await serve(nameFiles(["not", "these"]));
  await expect(fetchDataset("musicnn", { mirror, retries: 0 })).rejects.toThrow(/published SHA-256/);
  const folder = join(process.env.EARMARK_CACHE, "MSD_musicnn");
  expect(existsSync(folder) ? readdirSync(folder) : []).toEqual([]);
  await expect(findWeights()).rejects.toThrow(/earmark fetch musicnn/);
});

describe.skipIf(!weights)("with the weights that EARMARK_MUSICNN names (skipped without it)", () => {
  // The portable kernel takes seconds for a patch, and the kernel tests compare it with these.
  it.each(availablePaths().slice(1))(
    "agrees with the authors' TensorFlow graph on the %s kernels",
    async (path) => {
      vi.stubEnv("EARMARK_KERNEL", path);
      const [extract, samples] = [await load(weights), generateMusic(recorded.music)];
      // The record holds the first patch's embedding, and the tag scores averaged over both patches.
      const values = extract(samples);
      values.set(extract(samples.subarray(0, 3.5 * sampleRate)).subarray(0, columns.length));
      // The authors round the spectrogram to 16-bit floats.
      const allowed = (_, at) => (at < columns.length ? 2e-3 : 2e-4);
      expect(findMismatches([...columns, ...tags], values, recorded.values, allowed)).toEqual([]);
    },
  );

  it.runIf(weights?.endsWith(".whl"))("lists MagnaTagATune's tags as the authors' wheel does", async () => {
    const part = (await listZipParts(weights, weights)).find(({ name }) => name.endsWith("configuration.py"));
    const [, list] = /MTT_LABELS = (.*)/.exec(await text(part.open(2 ** 16)));
    expect(musicnnMtt.tags).toEqual(JSON.parse(list.replaceAll("'", '"')));
  });

  it("gives finite numbers for any signal", async () => {
    const extract = await load(weights);
    fc.assert(
      fc.property(oddSignals, (samples) => extract(samples).every(Number.isFinite)),
      { seed: 3, numRuns: 15 },
    );
  });

  it("hears a clip shorter than a patch much as it hears the same clip repeated", async () => {
    const extract = await load(weights);
    const [short, long] = [2, 3].map((seconds) =>
      extract(generateMusic({ seconds, sampleRate })).slice(columns.length),
    );
    expect(findMismatches(tags, short, long, () => 0.1)).toEqual([]);
  });

  it("takes the folder, a folder above it, or a wheel, and prefers the option to the variable", async () => {
    const contents = await readWeights(weights);
    const inPackage = nameFiles(contents, "musicnn/MSD_musicnn/");
    const root = scratchFolder(inPackage);
    const wheel = scratchFile("musicnn.whl", zipOf({ "musicnn/MTT_musicnn/.index": "other", ...inPackage }));
    vi.stubEnv("EARMARK_MUSICNN", root);
    expect(await findWeights()).toBe(root);
    for (const path of [join(root, "musicnn"), join(root, "musicnn", "MSD_musicnn"), wheel]) {
      expect(await findWeights(path)).toBe(path);
    }
  });

  it("finds both networks where they were fetched to, and takes the first from a mirror that lacks the second", async () => {
    const first = nameFiles(await readWeights(weights));
    const onNotice = vi.fn();
    const { folder } = await fetchDataset("musicnn", { mirror: await serve(first), retries: 0, onNotice });
    expect(await findWeights()).toBe(folder);
    expect(onNotice).toHaveBeenCalledWith(expect.stringContaining("MTT_musicnn was left out"));
    await expect(findWeights(undefined, MTT_CHECKPOINT)).rejects.toThrow(
      /MTT_musicnn.*earmark fetch musicnn/,
    );

    const second = nameFiles(await readWeights(weights, MTT_CHECKPOINT), "MTT_musicnn/");
    const { files } = await fetchDataset("musicnn", { mirror: await serve(second) });
    expect(files.map(({ downloaded }) => downloaded)).toEqual([false, false, true, true]);
    expect(await findWeights(undefined, MTT_CHECKPOINT)).toBe(folder);
  });
});
