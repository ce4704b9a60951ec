// Playlists from a cached library of 22,000 tracks, each as a whole run of the command line. Analysing that many
// would take hours, so the cache is filled with generated values, and the files hold no sound.
// It needs musicnn's weights, in EARMARK_MUSICNN or from `earmark fetch musicnn`, since the command checks them.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { createFileKey, FeatureCache, hashName } from "../../dist/audio/cache.js";
import { extractors } from "../../dist/audio/features/table.js";
import { TAGGERS } from "../../dist/audio/music.js";
import { SURVEY_VALUES } from "../../dist/audio/survey.js";
import { Random } from "../../dist/compute/random.js";
import { startTimer } from "../../dist/core/control.js";

const TRACKS = 22_000;
const STYLES = 40;
const ALBUM_TRACKS = 11;
const ARTIST_TRACKS = 44;
const COMMAND = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

const nameTrack = (track) =>
  `Artist ${Math.floor(track / ARTIST_TRACKS)}/Album ${Math.floor(track / ALBUM_TRACKS)}/Song ${track}.mp3`;

/** Writes the files, a history of a tenth of them, and what the cache would hold after an analysis. */
export function generateSide({ root, count }) {
  const random = new Random(1);
  const cache = new FeatureCache({});
  const kinds = [extractors.standard, ...TAGGERS].map(({ name, version, columns, tags }) => ({
    name: `${name}-${version}`,
    length: columns.length + tags.length,
  }));
  const survey = { name: `survey-blocks-${SURVEY_VALUES.version}`, length: SURVEY_VALUES.names.length };
  const styles = Array.from({ length: STYLES }, () =>
    kinds.map(({ length }) => Float32Array.from({ length }, () => random.normal())),
  );
  const history = ["artist,title,plays"];
  for (let track = 0; track < count; track++) {
    const [artist, album] = nameTrack(track).split("/");
    const style = Math.floor(track / ARTIST_TRACKS) % STYLES;
    const tags = {
      title: `Song ${track}`,
      artist,
      album,
      genre: `Style ${style}`,
      year: 1960 + (track % 60),
    };
    const path = join(root, "music", nameTrack(track));
    const sound = hashName(path);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, "");
    cache.writeFile(createFileKey(path), { sound, tags });
    cache.writeDescription(sound, {
      format: "MP3",
      sampleRate: 44_100,
      duration: 240 + 50 * random.normal(),
    });
    kinds.forEach((kind, at) => {
      const values = styles[style][at].map((mean) => 1 / (1 + Math.exp(mean + random.normal())));
      // The standard features start with the tempo and the MFCCs, which differ between songs by about 10.
      cache.writeValues(sound, kind, at === 0 ? values.map((value) => 90 + 40 * value) : values);
    });
    cache.writeValues(sound, survey, Float32Array.of(track % 12, track % 2, 1, random.normal() - 12));
    if (style < STYLES / 5 && track % 2 === 0) history.push(`${artist},${tags.title},${1 + (track % 17)}`);
  }
  writeFileSync(join(root, "history.csv"), history.join("\n"));
  return { seconds: 0 };
}

export function commandSide({ args }) {
  const elapsed = startTimer();
  const rows = execFileSync(process.execPath, [COMMAND, ...args, "--format", "csv"], { stdio: "pipe" });
  return { seconds: elapsed(), quality: { tracks: rows.toString().trim().split("\n").length - 1 } };
}

export default function (bench) {
  const count = Math.max(10 * ARTIST_TRACKS, Math.ceil(TRACKS * bench.scale));
  const root = join(bench.cacheFolder, `playlists-${count}`);
  const env = { EARMARK_CACHE: join(root, "cache") };
  if (!existsSync(join(root, "history.csv"))) {
    rmSync(root, { recursive: true, force: true });
    bench.once(bench.node(import.meta.url, generateSide, { root, count }, env));
  }
  const side = (command, ...flags) =>
    bench.node(
      import.meta.url,
      commandSide,
      { args: ["audio", command, join(root, "music"), ...flags] },
      env,
    );
  const history = ["--history", join(root, "history.csv")];
  bench.compare(`From the cache, ${count} tracks with generated features`, {
    words: side("playlist", "--words", "calm piano 80s"),
    "two songs and a condition": side(
      "playlist",
      "--like",
      nameTrack(0),
      "--like",
      nameTrack(99),
      "--where",
      "tempo>100",
    ),
    path: side("playlist", "--like", nameTrack(0), "--to", nameTrack(99)),
    history: side("playlist", ...history),
    mixes: side("mixes", ...history),
  });
}
