import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, it } from "vitest";
import { extractFeatures } from "../../src/workflows/audio.js";
import { exportModel } from "../../src/workflows/export.js";
import { trainClassifier } from "../../src/workflows/genre.js";
import { describeWithFfmpeg, ffmpeg, wav } from "../audio/support.js";
import { readJson, readmeCode } from "../export/support.js";
import { describeOnRealData, realData, scratchFile, scratchFolder } from "../support/files.js";
import { generateMusic } from "../support/generated-music.js";
import { cellsOf, runReadme, useChromium } from "./chromium.js";

const openPage = useChromium();

const encode = (music, rate = 22050) =>
  wav(generateMusic({ seconds: 4, sampleRate: rate, ...music }), { rate });

function writeTrainingFolder() {
  const songs = ["slow", "fast"].flatMap((genre, kind) =>
    Array.from({ length: 8 }, (_, at) => [
      `${genre}/${at}.wav`,
      encode({ tempo: 70 + 50 * kind + 6 * at, key: at, seed: at }),
    ]),
  );
  return scratchFolder(Object.fromEntries(songs));
}

async function exportTrained(source, options = {}) {
  const classifier = await trainClassifier(source, { holdout: 0, cache: false, ...options });
  const notices = [];
  const onNotice = (notice) => notices.push(notice);
  const { folder } = await exportModel(classifier, { to: "tfjs", out: scratchFolder(), onNotice });
  return { classifier, folder, notices };
}

/** Drops a file on the page, and gives what the page then says of it. */
async function drop(page, path) {
  const name = basename(path);
  const dataTransfer = await page.evaluateHandle(
    ([text, name]) => {
      const transfer = new globalThis.DataTransfer();
      transfer.items.add(new File([Uint8Array.from(atob(text), (char) => char.charCodeAt(0))], name));
      return transfer;
    },
    [readFileSync(path, "base64"), name],
  );
  await page.dispatchEvent("h1", "drop", { dataTransfer });
  await page
    .locator("#file-status", { hasText: name, hasNotText: "Analysing" })
    .waitFor({ timeout: 120_000 });
  return page.textContent("#file-status");
}

async function expectAgreement(page, classifier, path, tolerance) {
  expect(await drop(page, path)).toMatch(/beats a minute/);
  const [{ genre, probabilities }] = await classifier.predict(path, { cache: false });
  const shown = await page.$$eval("#probabilities progress", (bars) => bars.map(({ value }) => value));
  const names = (await cellsOf(page, "probabilities")).map(([name]) => name);
  const gap = Math.max(...names.map((name, at) => Math.abs(shown[at] - probabilities[name])));
  console.log(basename(path), "largest gap", gap);
  expect(gap, basename(path)).toBeLessThan(tolerance);
  expect(await page.textContent("#genre")).toBe(genre);
}

it("computes the features of a chosen file as Node does, and its README's code runs", async () => {
  const { classifier, folder } = await exportTrained(writeTrainingFolder());
  const page = await openPage(folder);
  expect(await page.isVisible("#prediction")).toBe(false);
  const path = scratchFile("<b>song.wav", encode({ tempo: 112, key: 3 }));
  await page.setInputFiles("#file", path);
  await page.getByText(/^<b>song.wav: 112 beats/).waitFor({ timeout: 120_000 });
  const { names, columns } = await extractFeatures(path, { cache: false });
  const shown = await page.$$eval("#features input", (all) =>
    all.map((one) => [one.ariaLabel, one.valueAsNumber]),
  );
  expect(shown.length).toBeGreaterThan(300);
  for (const [name, value] of shown) expect(value, name).toBeCloseTo(columns[names.indexOf(name)][0], 2);

  writeFileSync(join(folder, "song.mp3"), readFileSync(path));
  const [pairs] = await runReadme(page, readmeCode(join(folder, "extractor")));
  const [{ probabilities }] = await classifier.predict(path, { cache: false });
  for (const [genre, probability] of pairs) expect(probability).toBeCloseTo(probabilities[genre], 3);

  expect(await drop(page, scratchFile("notes.mp3", "not audio"))).toMatch(/^Cannot use notes.mp3. .*decode/);
  expect(await drop(page, scratchFile("rest.wav", wav(new Float32Array(8000))))).toMatch(/silent/);
  expect(await page.isVisible("#prediction")).toBe(false);
});

it("says so when a model on other features goes without its extractor", async () => {
  const { folder, notices } = await exportTrained(writeTrainingFolder(), {
    extractor: ["standard", "gtzan"],
  });
  expect(notices).toEqual([expect.stringMatching(/takes features, not audio/)]);
  expect(readJson(folder, "earmark.json").files.join()).not.toMatch(/extractor/);
  expect(await (await openPage(folder)).isVisible("#file")).toBe(false);
});

describeWithFfmpeg("a dropped file", () => {
  it("gets Node's probabilities in each format, at any rate and length", async () => {
    const { classifier, folder } = await exportTrained(writeTrainingFolder());
    const page = await openPage(folder);
    const source = scratchFile("source.wav", encode({ tempo: 108, seconds: 40 }));
    for (const [name, rate, channels, seconds] of [
      ["a.wav", 48000, 2, 4],
      ["b.flac", 8000, 1, 4],
      ["c.ogg", 32000, 2, 4],
      ["d.mp3", 11025, 1, 4],
      ["long.mp3", 44100, 2, 40],
    ]) {
      const path = join(scratchFolder(), name);
      ffmpeg(["-i", source, "-ar", rate, "-ac", channels, "-t", seconds, path].map(String));
      await expectAgreement(page, classifier, path, 0.005);
    }
  });
});

describeOnRealData("real recordings", () => {
  it("get Node's probabilities", async () => {
    const { classifier, folder } = await exportTrained(realData("audio/gtzan-short/train"));
    const page = await openPage(folder);
    for (const name of ["reference/disco.00000.wav", "homburg/blues/blues-001.flac"]) {
      await expectAgreement(page, classifier, realData("audio", name), 0.005);
    }
  });
});
