// A folder of short synthesised songs with tags, and plays of them, for trying the audio commands.
import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Random } from "../../compute/random.js";
import { runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";

/** Patterns have a character for each sixteenth note of a bar. */
interface Style {
  tempo: number;
  kick: string;
  hat: string;
  chords: string;
  /** Semitones above the root. */
  chord: number[];
  /** How fast a note fades, per second. */
  decay: number;
  /** How hard notes are clipped, which adds overtones. */
  drive: number;
}

/* prettier-ignore */
const STYLES: Record<string, Style> = {
  ambient: { tempo: 70, kick: "", hat: "", chords: "x.......x.......", chord: [0, 7, 14], decay: 1, drive: 0.5 },
  dance: { tempo: 126, kick: "x...x...x...x...", hat: "..x...x...x...x.", chords: "..x..x....x..x..", chord: [0, 3, 7], decay: 12, drive: 2 },
  jazz: { tempo: 104, kick: "x...............", hat: "x...x..xx...x..x", chords: "x..x......x.....", chord: [0, 4, 10, 14], decay: 3, drive: 1 },
  rock: { tempo: 140, kick: "x.....x.x.......", hat: "x.x.x.x.x.x.x.x.", chords: "x.x.x.x.x.x.x.x.", chord: [-12, -5, 0], decay: 5, drive: 9 },
};

const FIRST_WORDS = ["Amber", "Paper", "Quiet", "Velvet", "Winter", "Copper", "Hollow", "Silver", "Distant"];
const BAND_WORDS = ["Lanterns", "Circuits", "Quartet", "Engines"];
const TITLE_WORDS = ["Harbour", "Signal", "Avenue", "Garden", "Thunder", "Mirror", "Orbit", "Letter"];

const SAMPLE_RATE = 16_000;
const SECONDS = 4;
const ARTISTS_PER_GENRE = 6;
const SONGS_PER_ARTIST = 3;
const LISTENERS = 120;
const PLAYS_PER_LISTENER = 14;

interface GeneratedSong {
  id: string;
  genre: string;
  artist: string;
  title: string;
  seed: number;
}

function listSongs(random: Random): GeneratedSong[] {
  return Object.keys(STYLES).flatMap((genre, style) =>
    Array.from({ length: ARTISTS_PER_GENRE * SONGS_PER_ARTIST }, (_, at) => {
      const number = style * ARTISTS_PER_GENRE * SONGS_PER_ARTIST + at;
      return {
        id: `${genre}/${String(at + 1).padStart(2, "0")}.wav`,
        genre,
        artist: `${FIRST_WORDS[(style + Math.floor(at / SONGS_PER_ARTIST)) % FIRST_WORDS.length]} ${BAND_WORDS[style]}`,
        title: `${FIRST_WORDS[number % FIRST_WORDS.length]} ${TITLE_WORDS[number % TITLE_WORDS.length]}`,
        seed: random.uint32(),
      };
    }),
  );
}

/** Adds `wave`, a function of the seconds since `start`, fading at the rate `decay`. */
function addSound(
  out: Float32Array,
  start: number,
  decay: number,
  level: number,
  wave: (time: number) => number,
): void {
  const fade = Math.exp(-decay / SAMPLE_RATE);
  for (let at = start, gain = level; at < out.length && gain > 0.003; at++, gain *= fade)
    out[at] += gain * wave((at - start) / SAMPLE_RATE);
}

function synthesise({ genre, seed }: GeneratedSong): Float32Array {
  const random = new Random(seed);
  const vary = (value: number, spread: number): number => value * Math.exp(spread * random.normal());
  // A song takes some traits from another style, so that no single feature tells the genre.
  const styles = Object.values(STYLES);
  const pickStyle = (): Style =>
    random.uniform() < 0.25 ? styles[random.below(styles.length)] : STYLES[genre];
  const [{ kick }, { hat }, { chords }, { chord }] = [pickStyle(), pickStyle(), pickStyle(), pickStyle()];
  const step = (15 * SAMPLE_RATE) / vary(STYLES[genre].tempo, 0.08);
  const [decay, drive] = [vary(pickStyle().decay, 0.4), vary(pickStyle().drive, 0.5)];
  const [key, hatLevel, hiss] = [random.below(18), vary(0.1, 0.5), vary(0.002, 1)];
  const out = Float32Array.from({ length: SECONDS * SAMPLE_RATE }, () => hiss * (random.uniform() - 0.5));
  for (let beat = 0; beat * step < out.length; beat++) {
    const start = Math.round(beat * step);
    if (kick[beat % 16] === "x")
      addSound(out, start, 18, 0.4, (time) => Math.sin(700 * time * (1 - 1.5 * time)));
    if (hat[beat % 16] === "x") addSound(out, start, 60, hatLevel, () => 2 * random.uniform() - 1);
    if (chords[beat % 16] !== "x") continue;
    const root = key + [0, 5, 7, 0][random.below(4)];
    const speeds = chord.map((note) => 2 * Math.PI * 165 * 2 ** ((root + note) / 12));
    addSound(out, start, decay, 0.2, (time) => {
      let total = 0;
      for (const speed of speeds) total += drive * Math.sin(speed * time);
      return (Math.min(1, 200 * time) * total) / (1 + Math.abs(total));
    });
  }
  return out;
}

function createChunk(id: string, ...parts: (Buffer | string)[]): Buffer {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const header = Buffer.from(`${id}size`);
  header.writeUInt32LE(body.length, 4);
  return Buffer.concat([header, body, Buffer.alloc(body.length % 2)]);
}

export async function writeSong({ song, path }: { song: GeneratedSong; path: string }): Promise<void> {
  const samples = synthesise(song);
  const data = Buffer.alloc(2 * samples.length);
  for (let at = 0; at < samples.length; at++)
    data.writeInt16LE(Math.round(32767 * Math.max(-1, Math.min(1, samples[at]))), 2 * at);
  // Plain samples, one channel, the rate, bytes a second, bytes a sample and bits a sample.
  const format = Buffer.from([1, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 16, 0]);
  format.writeUInt32LE(SAMPLE_RATE, 4);
  format.writeUInt32LE(2 * SAMPLE_RATE, 8);
  const tags = Object.entries({ IART: song.artist, INAM: song.title, IGNR: song.genre });
  const info = createChunk("LIST", "INFO", ...tags.map(([id, text]) => createChunk(id, `${text}\0`)));
  await mkdir(dirname(path), { recursive: true });
  await writeFile(
    path,
    createChunk("RIFF", "WAVE", createChunk("fmt ", format), info, createChunk("data", data)),
  );
}

/** Each listener mostly plays one genre. Nobody plays the last artist of a genre. */
function listPlays(songs: readonly GeneratedSong[], random: Random): string[] {
  const perGenre = ARTISTS_PER_GENRE * SONGS_PER_ARTIST;
  const genres = songs.length / perGenre;
  return Array.from({ length: LISTENERS }, (_, listener) => {
    const heard = new Set<GeneratedSong>();
    for (let play = 0; play < PLAYS_PER_LISTENER; play++) {
      const genre = random.uniform() < 0.85 ? listener % genres : random.below(genres);
      heard.add(songs[genre * perGenre + random.below(perGenre - SONGS_PER_ARTIST)]);
    }
    return [...heard].map(
      ({ artist, title }) => `listener${listener + 1},${artist},${title},${1 + random.below(9)}`,
    );
  }).flat();
}

/** Writes a folder for each genre into `folder`, and the plays to `playsPath`. */
export async function writeMusic(
  folder: string,
  playsPath: string,
  seed: number,
  control: Control,
): Promise<{ tracks: number; triplets: number; users: number; songs: number }> {
  const random = new Random(seed);
  const songs = listSongs(random);
  const jobs = songs.map((song) => ({ song, path: join(folder, song.id) }));
  await runTasks({ module: import.meta.url, run: writeSong }, jobs, control, "Writing the sample");
  const plays = listPlays(songs, random);
  await writeFile(playsPath, ["user,artist,title,plays", ...plays, ""].join("\n"));
  const played = new Set(plays.map((line) => line.split(",").slice(1, 3).join()));
  return { tracks: songs.length, triplets: plays.length, users: LISTENERS, songs: played.size };
}
