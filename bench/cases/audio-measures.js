// Tempo and key against published annotations, and on whole albums the key's steadiness and the loudness beside
// ffmpeg's. The albums are Debian's wesnoth-1.16-music and singularity-music.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { MIN_CONFIDENCE } from "../../dist/audio/measures.js";
import { startTimer } from "../../dist/core/control.js";
import { decodeAudio, extractFeatures } from "../../dist/workflows/audio.js";
import { cacheFolder, realData } from "../harness/data.js";

const ALBUMS = ["/usr/share/games/singularity/music", "/usr/share/games/wesnoth/1.16/data/core/music"];
const LEAST_SECONDS = 90;
const CUT_SECONDS = 20;

const mean = (values) => values.reduce((a, b) => a + b, 0) / values.length;

/** The MIREX score: 1 for the key, 0.5 for the fifth above, 0.3 for the relative and 0.2 for the parallel key. */
function scoreKey(found, truth) {
  const interval = (found.key - truth.key + 12) % 12;
  if (found.mode === truth.mode) return { 0: 1, 7: 0.5 }[interval] ?? 0;
  return { 0: 0.2, [truth.mode === 1 ? 9 : 3]: 0.3 }[interval] ?? 0;
}

export async function annotatedSide() {
  const elapsed = startTimer();
  const lines = readFileSync(realData("audio/gtzan-30s-truth.tsv"), "utf8").split("\n").slice(1);
  const truths = new Map(
    lines.map((line) => line.split("\t")).map(([clip, ...cells]) => [clip, cells.map(parseFloat)]),
  );
  const { tracks, measures } = await extractFeatures(realData("audio/gtzan-30s"), { cache: false });
  const rows = measures.map((found, row) => {
    const [tempo, key, mode] = truths.get(basename(tracks[row].id, ".mp3"));
    const isTempoRight = Math.abs(found.tempo / tempo - 1) <= 0.04;
    return { ...found, isTempoRight, mirex: key >= 0 ? scoreKey(found, { key, mode }) : undefined };
  });
  const keyed = rows.filter(({ mirex }) => mirex !== undefined);
  const sureKeys = keyed.filter(({ keyConfidence }) => keyConfidence >= MIN_CONFIDENCE.key);
  const sureTempos = rows.filter(({ tempoConfidence }) => tempoConfidence >= MIN_CONFIDENCE.tempo);
  const quality = {
    MIREX: mean(keyed.map(({ mirex }) => mirex)),
    "share of keys not doubtful": sureKeys.length / keyed.length,
    "MIREX of those": mean(sureKeys.map(({ mirex }) => mirex)),
    Accuracy1: mean(rows.map(({ isTempoRight }) => isTempoRight)),
    "share of tempos not doubtful": sureTempos.length / rows.length,
    "Accuracy1 of those": mean(sureTempos.map(({ isTempoRight }) => isTempoRight)),
  };
  return { seconds: elapsed(), quality };
}

export async function albumSide({ songs, wholeTrack }) {
  const elapsed = startTimer();
  const measure = async (paths) => (await extractFeatures(paths, { wholeTrack, cache: false })).measures;
  const whole = await measure(songs.map(({ path }) => path));
  const cut = await measure(songs.map((song) => song.cut));
  const errors = whole.map(({ loudness }, at) => Math.abs(loudness - songs[at].loudness));
  const quality = {
    tracks: songs.length,
    "keys changed by the cut": whole.filter(({ keyName }, at) => keyName !== cut[at].keyName).length,
    "LU from ffmpeg: mean": mean(errors),
    "LU from ffmpeg: most": Math.max(...errors),
  };
  return { seconds: elapsed(), quality };
}

/** Each track with its loudness by ffmpeg, and a copy without its first seconds. */
async function prepareSongs(count) {
  const folder = join(cacheFolder, "audio-cut");
  mkdirSync(folder, { recursive: true });
  const paths = ALBUMS.flatMap((album) =>
    readdirSync(album)
      .sort()
      .map((name) => join(album, name)),
  );
  const songs = [];
  for (const path of paths.filter((name) => name.endsWith(".ogg"))) {
    if (songs.length >= count || (await decodeAudio(path, { duration: 0.1 })).duration < LEAST_SECONDS)
      continue;
    const cut = join(folder, basename(path));
    execFileSync("ffmpeg", ["-v", "error", "-y", "-i", path, "-ss", String(CUT_SECONDS), "-c", "copy", cut]);
    const { stderr } = spawnSync("ffmpeg", [
      "-nostats",
      "-i",
      path,
      "-af",
      "ebur128=framelog=verbose",
      "-f",
      "null",
      "-",
    ]);
    songs.push({ path, cut, loudness: Number(/I:\s+(\S+) LUFS/.exec(stderr)[1]) });
  }
  return songs;
}

export default async function (bench) {
  if (realData()) bench.compare("gtzan-30s", { Earmark: bench.node(import.meta.url, annotatedSide, {}) });
  if (!ALBUMS.every(existsSync)) return console.log("The albums are passed over, as they are not installed.");
  const songs = await prepareSongs(Math.ceil(24 * bench.scale));
  bench.compare("Whole albums", {
    "by default": bench.node(import.meta.url, albumSide, { songs, wholeTrack: false }),
    "--whole-track": bench.node(import.meta.url, albumSide, { songs, wholeTrack: true }),
  });
}
