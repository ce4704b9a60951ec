// A large music library: the first run, a second run from the cache, and one very long file.
// It needs ffmpeg to make the MP3s, and musicnn's weights in EARMARK_MUSICNN or from `earmark fetch musicnn`.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { analyseMusic, TAGGERS } from "../../dist/audio/music.js";
import { listRecordings } from "../../dist/audio/sources.js";
import { startTimer } from "../../dist/core/control.js";
import { extractFeatures, openAudioLibrary } from "../../dist/index.js";

const LIBRARY_SONGS = 22_000;

/** Each gives the tracks. */
const WORK = {
  "both networks, standard and key": async (folder, control) => {
    const listing = await listRecordings(folder, control);
    return (await analyseMusic(listing, TAGGERS, { cache: true, fileTimeout: 60 }, control)).tracks;
  },
  "similarity by standard": async (folder, control) => {
    const library = await openAudioLibrary(folder, { extractor: "standard", ...control });
    await library.similar(library.tracks[0].id);
    return library.tracks;
  },
};

export async function firstRunSide({ folder, work }) {
  rmSync(process.env.EARMARK_CACHE, { recursive: true, force: true });
  const elapsed = startTimer();
  const songs = (await WORK[work](folder, {})).length;
  const seconds = elapsed();
  return { seconds, quality: { songs, "hours for 22,000": ((seconds / songs) * LIBRARY_SONGS) / 3600 } };
}

export async function secondRunSide({ folder, work }) {
  const elapsed = startTimer();
  let analysed = 0;
  const tracks = await WORK[work](folder, { onProgress: ({ total }) => (analysed = total) });
  return { seconds: elapsed(), quality: { songs: tracks.length, analysed } };
}

export async function longFileSide({ file }) {
  const elapsed = startTimer();
  const { tracks } = await extractFeatures(file, { cache: false });
  return { seconds: elapsed(), quality: { minutes: tracks[0].duration / 60 } };
}

/** Makes `path` with ffmpeg, unless an earlier run did. */
function encode(path, args) {
  if (existsSync(path)) return path;
  execFileSync("ffmpeg", ["-v", "error", "-y", ...args, "-f", "mp3", `${path}.part`]);
  renameSync(`${path}.part`, path);
  return path;
}

/** A folder of `count` copies, a hundred to an album. Each ends in its own number, or the cache would take them for one sound. */
function writeCopies(file, count) {
  const folder = `${file}-${count}-copies`;
  if (existsSync(folder)) return folder;
  const bytes = readFileSync(file);
  for (let at = 0; at < count; at++) {
    const album = join(`${folder}.part`, `album ${Math.floor(at / 100)}`);
    mkdirSync(album, { recursive: true });
    writeFileSync(join(album, `${at}.mp3`), Buffer.concat([bytes, Buffer.from(String(at))]));
  }
  renameSync(`${folder}.part`, folder);
  return folder;
}

export default function (bench) {
  const clips = bench.realData("audio", "reference");
  if (!clips) return;
  const root = join(bench.cacheFolder, "music-library");
  mkdirSync(root, { recursive: true });
  const side = (run, input, cache) =>
    bench.node(import.meta.url, run, input, { EARMARK_CACHE: join(root, cache) });
  const listSides = (run, folder, cache) =>
    Object.fromEntries(Object.keys(WORK).map((work) => [work, side(run, { folder, work }, cache)]));

  // Eight real clips in a row, with the right channel delayed so that the two differ.
  const inputs = readdirSync(clips)
    .sort()
    .slice(0, 8)
    .flatMap((name) => ["-i", join(clips, name)]);
  const filter = "concat=n=8:v=0:a=1,aresample=44100,pan=stereo|c0=c0|c1=c0,adelay=0|11";
  const tags = ["-metadata", "artist=Several", "-metadata", "title=Eight clips"];
  const song = encode(join(root, "song.mp3"), [
    ...inputs,
    "-filter_complex",
    filter,
    "-b:a",
    "256k",
    ...tags,
  ]);
  const folder = writeCopies(song, Math.ceil(60 * bench.scale));
  bench.compare(
    "Four-minute MP3s (44.1 kHz stereo, 256 kbit/s), first run",
    listSides(firstRunSide, folder, "first"),
  );

  const long = encode(join(root, "long.mp3"), ["-stream_loop", "44", "-i", song, "-c", "copy"]);
  bench.compare("One three-hour MP3", { standard: side(longFileSide, { file: long }, "first") });

  // What the cache holds of a file does not depend on its length, so short ones fill it sooner.
  const clip = encode(join(root, "clip.mp3"), [
    "-ss",
    "5",
    "-t",
    "0.2",
    "-i",
    song,
    "-ac",
    "1",
    "-ar",
    "22050",
  ]);
  const second = listSides(
    secondRunSide,
    writeCopies(clip, Math.ceil(LIBRARY_SONGS * bench.scale)),
    "second",
  );
  bench.once(Object.values(second)[0]);
  bench.compare("From the cache, second run", second);
}
