// A large music library: the first run, a second run from the cache, and one very long file.
// It needs ffmpeg to make the MP3s, and musicnn's weights in EARMARK_MUSICNN or from `earmark fetch musicnn`.
import { execFileSync } from "node:child_process";
import { existsSync, linkSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startTimer } from "../../dist/core/control.js";
import { extractFeatures, openAudioLibrary, tagAudio } from "../../dist/index.js";

const LIBRARY_SONGS = 22_000;

export async function firstRunSide({ folder, extractor, tags }) {
  rmSync(process.env.EARMARK_CACHE, { recursive: true, force: true });
  const elapsed = startTimer();
  if (tags) await tagAudio(folder);
  const library = await openAudioLibrary(folder, { extractor });
  await library.similar(library.tracks[0].id);
  const seconds = elapsed();
  const songs = library.tracks.length;
  return { seconds, quality: { songs, "hours for 22,000": ((seconds / songs) * LIBRARY_SONGS) / 3600 } };
}

export async function secondRunSide({ folder }) {
  const elapsed = startTimer();
  let analysed = 0;
  const library = await openAudioLibrary(folder, { onProgress: ({ total }) => (analysed = total) });
  await library.similar(library.tracks[0].id);
  return { seconds: elapsed(), quality: { songs: library.tracks.length, analysed } };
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

/** A folder of `count` hard links, a hundred to an album, which the cache takes for different files. */
function linkCopies(file, count) {
  const folder = `${file}-${count}`;
  if (existsSync(folder)) return folder;
  for (let at = 0; at < count; at++) {
    const album = join(`${folder}.part`, `album ${Math.floor(at / 100)}`);
    mkdirSync(album, { recursive: true });
    rmSync(join(album, `${at}.mp3`), { force: true });
    linkSync(file, join(album, `${at}.mp3`));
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
  const folder = linkCopies(song, Math.ceil(100 * bench.scale));
  bench.compare("Four-minute MP3s (44.1 kHz stereo, 256 kbit/s), first run", {
    "tags, and similarity by standard": side(
      firstRunSide,
      { folder, extractor: "standard", tags: true },
      "first",
    ),
    "tags, and similarity by musicnn": side(
      firstRunSide,
      { folder, extractor: "musicnn", tags: true },
      "first",
    ),
    "similarity by standard alone": side(firstRunSide, { folder, extractor: "standard" }, "first"),
  });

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
  const second = side(
    secondRunSide,
    { folder: linkCopies(clip, Math.ceil(LIBRARY_SONGS * bench.scale)) },
    "second",
  );
  bench.once(second);
  bench.compare("Similarity from the cache, second run", { standard: second });
}
