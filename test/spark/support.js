import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, inject } from "vitest";
import { Random } from "../../dist/compute/random.js";
import { realData } from "../support/files.js";
import { SETTINGS } from "./cluster.js";

Object.assign(process.env, inject("spark").env);

export const onCluster = { engine: "spark", master: inject("spark").url, sparkConf: SETTINGS };
/** Quicker to start, for tests in which the cluster plays no part. */
export const inOneJvm = { ...onCluster, master: "local[2]" };

export const flagsFor = ({ master, sparkConf }) => [
  ...["--engine", "spark", "--master", master],
  ...sparkConf.flatMap((setting) => ["--spark-conf", setting]),
];

/** A folder that lasts as long as the file's tests. */
export function suiteFolder() {
  const folder = mkdtempSync(join(tmpdir(), "earmark-test-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

const random = new Random(8);
const uniform = () => random.below(1e6) / 1e6;

/** Five tastes among 600 users and 300 songs. */
function generatedPlays(valueOf) {
  const rows = [];
  for (let user = 0; user < 600; user++) {
    for (let song = 0; song < 300; song++) {
      const isLiked = user % 5 === song % 5;
      if (uniform() < (isLiked ? 0.4 : 0.04)) rows.push([user, song, valueOf(isLiked)]);
    }
  }
  return [["user", "item", "value"], ...rows];
}

function generatedFeatures() {
  const rows = Array.from({ length: 6000 }, (_, track) => {
    const genre = random.below(4);
    const features = [0, 1, 2, 3].map((j) => uniform() + uniform() + (j === genre ? 0.6 : 0));
    return [`T${track}`, ...features, ["Rap", "Jazz", "Folk", "Blues"][genre]];
  });
  return [["track_id", "a", "b", "c", "d", "genre"], ...rows];
}

const splits = {
  lastfm: ["tsv", () => generatedPlays(() => 1 + random.below(5))],
  movielens: ["csv", () => generatedPlays((isLiked) => (isLiked ? 4 : 1) + random.below(2))],
  genre: ["tsv", generatedFeatures],
};

/** The real split of that name, or a generated one of its kind where the real data is absent. */
export function splitNamed(name, folder) {
  const [extension, generate] = splits[name];
  const [train, test] = ["train", "test"].map((part) => realData("splits", `${name}-${part}.${extension}`));
  if (existsSync(train)) return { train, test };
  const [header, ...rows] = generate();
  const write = (part, isHeld) => {
    const path = join(folder, `generated-${name}-${part}.csv`);
    writeFileSync(path, [header, ...rows.filter((_, at) => (at % 5 === 0) === isHeld)].join("\n"));
    return path;
  };
  return { train: write("train", false), test: write("test", true) };
}

/** The rows below the header of a file with no quotes, as text. */
export const readCells = (path) =>
  readFileSync(path, "utf8")
    .trim()
    .split(/\r?\n/)
    .slice(1)
    .map((line) => line.split(/[\t,]/));

/** Every number in `actual` that is further than `tolerance` from its twin, and every other difference, by path. */
export function differences(actual, expected, tolerance, path = "") {
  if (typeof actual === "number" && typeof expected === "number") {
    return Math.abs(actual - expected) <= tolerance ? [] : [`${path}: ${actual} against ${expected}`];
  }
  if (typeof actual !== "object" || typeof expected !== "object" || !actual || !expected) {
    return actual === expected ? [] : [`${path}: ${actual} against ${expected}`];
  }
  const keys = new Set([...Object.keys(actual), ...Object.keys(expected)]);
  return [...keys].flatMap((key) => differences(actual[key], expected[key], tolerance, `${path}.${key}`));
}

/** Whether `value` could be one more draw beside `others`: within so many of their deviations, or `floor`. */
export function isWithinSeedNoise(value, others, { deviations, floor = 0 }) {
  const mean = others.reduce((sum, each) => sum + each, 0) / others.length;
  const variance = others.reduce((sum, each) => sum + (each - mean) ** 2, 0) / (others.length - 1);
  return Math.abs(value - mean) <= Math.max(floor, deviations * Math.sqrt(variance));
}
