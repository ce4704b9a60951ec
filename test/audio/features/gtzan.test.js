import { readdirSync, readFileSync } from "node:fs";
import { afterEach, expect, it, vi } from "vitest";
import { extractors } from "../../../src/audio/features/table.js";
import { availablePaths } from "../../../src/compute/kernels.js";
import { describeOnRealData, realData } from "../../support/files.js";
import { generateMusic } from "../../support/generated-music.js";
import { decode } from "../support.js";
import { findMismatches, readRecorded } from "./support.js";

const { columns, load } = extractors.gtzan;
const extract = await load();

afterEach(() => vi.unstubAllEnvs());

it.each(availablePaths())("equals librosa on the %s kernels", (path) => {
  vi.stubEnv("EARMARK_KERNEL", path);
  const { music, values } = readRecorded("gtzan");
  const allowed = (expected) => 1e-3 * Math.abs(expected) + 1e-7;
  expect(findMismatches(columns, extract(generateMusic(music)), values, allowed)).toEqual([]);
});

describeOnRealData("the Kaggle table", () => {
  it("is reproduced within 0.1% of each column's deviation, tempo included", async () => {
    const text = readFileSync(realData("features/gtzan_features_30_sec.csv"), "utf8");
    const [header, ...rows] = text
      .trim()
      .split(/\r?\n/)
      .map((line) => line.split(","));
    expect(columns).toEqual(header.slice(2, -1));
    const deviations = columns.map((_, at) => {
      const average = (of) => rows.reduce((total, row) => total + of(Number(row[at + 2])), 0) / rows.length;
      return Math.sqrt(average((value) => value ** 2) - average((value) => value) ** 2);
    });
    const clips = readdirSync(realData("audio/reference"));
    expect(clips).toHaveLength(10);
    for (const clip of clips) {
      const { samples } = await decode(readFileSync(realData("audio/reference", clip)));
      const expected = rows.find(([name]) => name === clip.replace(".wav", ".au")).slice(2, -1);
      const allowed = (_, at) => 0.001 * deviations[at];
      expect(findMismatches(columns, extract(samples), expected.map(Number), allowed), clip).toEqual([]);
    }
  });
});
