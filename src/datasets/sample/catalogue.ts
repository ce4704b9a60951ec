// The invented world behind a sample. A genre is made of scenes, a scene of artists and an artist of
// tracks. Scenes and artists shape both how a track sounds and who plays it, which ties the two together.
import { Random, streamSeed } from "../../compute/random.js";
import { sequence, sharedArray, sharedFrom } from "../../core/memory.js";
import { computeSum } from "../../core/sums.js";
import {
  MAGD_COUNTS,
  REAL_ACCEPTED_MATCHES,
  REAL_MISMATCHES,
  REAL_PLAYED_SONGS,
  REAL_TRACKS,
  REAL_TRACKS_WITH_FEATURES,
  REAL_USERS,
  STREAMS,
} from "./shape.js";

/** The bits of `Catalogue.flags`. A second release is another track of the song before it. */
export const TRACK = { features: 1, label: 2, mismatch: 4, accepted: 8, secondRelease: 16 };

/** Tracks are numbered so that those of one genre, scene or artist lie together. */
export interface SampleCatalogue {
  seed: number;
  users: number;
  /** For each track. */
  genre: Uint8Array;
  scene: Int32Array;
  artist: Int32Array;
  flags: Uint8Array;
  /** How many listeners the track's song should have beyond its first; 0 for one that nobody plays. */
  appeal: Float32Array;
  /** The order in which files list the tracks. */
  order: Int32Array;
}

/** Enough to split and to cross-validate, however small the sample. */
const MIN_LABELS = 12;
const REAL_LABELS = MAGD_COUNTS.reduce((total, [, count]) => total + count, 0);

export function buildCatalogue(scale: number, seed: number): SampleCatalogue {
  const labelCounts = MAGD_COUNTS.map(([, count]) => Math.max(MIN_LABELS, Math.round(count * scale)));
  const genreSizes = labelCounts.map((count) => Math.round((count * REAL_TRACKS) / REAL_LABELS));
  const tracks = computeSum(genreSizes);
  const random = new Random(streamSeed(seed, STREAMS.catalogue));
  const catalogue: SampleCatalogue = {
    seed,
    users: Math.round(REAL_USERS * scale),
    ...groupTracks(genreSizes, Math.ceil(4 + 120 * Math.sqrt(scale)), random),
    flags: sharedArray(Uint8Array, tracks),
    appeal: sharedArray(Float32Array, tracks),
    order: random.shuffle(sequence(tracks)),
  };
  markFeaturesAndLabels(catalogue, labelCounts);
  const played = choosePlayedSongs(catalogue, Math.round(REAL_PLAYED_SONGS * scale));
  markMismatches(catalogue, played);
  return catalogue;
}

function groupTracks(
  genreSizes: number[],
  artistsPerScene: number,
  random: Random,
): Pick<SampleCatalogue, "genre" | "scene" | "artist"> {
  const tracks = computeSum(genreSizes);
  const genre = sharedArray(Uint8Array, tracks);
  const scene = sharedArray(Int32Array, tracks);
  const artist = sharedArray(Int32Array, tracks);
  let [start, scenes, artists] = [0, 0, 0];
  for (const [code, size] of genreSizes.entries()) {
    const genreEnd = start + size;
    genre.fill(code, start, genreEnd);
    for (let nth = 0; start < genreEnd; nth++) {
      if (nth % artistsPerScene === 0) scenes++;
      const end = Math.min(genreEnd, start + 4 + random.below(37));
      scene.fill(scenes - 1, start, end);
      artist.fill(artists++, start, end);
      start = end;
    }
  }
  return { genre, scene, artist };
}

/** As in the real set, a few tracks lack features, and some of those have a label that joins nothing. */
function markFeaturesAndLabels({ genre, flags, order }: SampleCatalogue, labelCounts: number[]): void {
  const withFeatures = Math.round((order.length * REAL_TRACKS_WITH_FEATURES) / REAL_TRACKS);
  const stride = order.length / (order.length - withFeatures);
  for (let at = 0; at < order.length - withFeatures; at++) {
    flags[order[Math.floor(at * stride)]] = TRACK.features | (at % 5 < 2 ? TRACK.label : 0);
  }
  const tracksLeft = labelCounts.map(() => 0);
  for (let track = 0; track < flags.length; track++) {
    flags[track] ^= TRACK.features;
    if (flags[track] & TRACK.features) tracksLeft[genre[track]]++;
  }
  // Labels fall evenly along the file, so that each genre ends with exactly its count.
  const steps = tracksLeft.map((count, code) => labelCounts[code] / count);
  for (const track of order) {
    if (!(flags[track] & TRACK.features)) continue;
    const code = genre[track];
    if (Math.round(--tracksLeft[code] * steps[code]) === labelCounts[code]) continue;
    labelCounts[code]--;
    flags[track] |= TRACK.label;
  }
}

/** Gives `count` songs an appeal, and returns their tracks. */
function choosePlayedSongs(
  { seed, users, artist, flags, appeal }: SampleCatalogue,
  count: number,
): Int32Array {
  const random = new Random(streamSeed(seed, STREAMS.popularity));
  for (let track = 500; track < flags.length; track += 1000) {
    if (artist[track] === artist[track - 1]) flags[track] |= TRACK.secondRelease;
  }
  const fame = Float32Array.from({ length: artist[artist.length - 1] + 1 }, () => random.normal());
  const songs = sequence(flags.length).filter((track) => !(flags[track] & TRACK.secondRelease));
  const played = sharedFrom(Int32Array, random.shuffle(songs).subarray(0, count));
  for (const track of played) {
    // A log-normal with its upper tail drawn in, fitted to the real listeners a song.
    const z = 0.6 * fame[artist[track]] + 0.8 * random.normal();
    appeal[track] = Math.min(0.11 * users, Math.exp(2.35 + 2.32 * z - 0.05 * Math.max(0, z) ** 2));
  }
  return played;
}

/** Real mismatches lean towards popular songs: 1.6% of the played songs hold 5% of the triplets. */
function markMismatches({ flags, appeal, order }: SampleCatalogue, played: Int32Array): void {
  const rate = REAL_MISMATCHES / REAL_TRACKS;
  const acceptEvery = Math.round(REAL_MISMATCHES / REAL_ACCEPTED_MATCHES);
  const unplayed = order.filter((track) => appeal[track] === 0 && !(flags[track] & TRACK.secondRelease));
  for (const tracks of [played, unplayed]) {
    let [due, marked] = [0, 0];
    for (const track of tracks) {
      due += appeal[track] > 0 ? 0.33 * rate * appeal[track] ** 0.31 : rate;
      if (due < marked + 1) continue;
      flags[track] |= TRACK.mismatch | (marked++ % acceptEvery === 0 ? TRACK.accepted : 0);
    }
  }
}
