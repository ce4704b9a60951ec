// Plays. A listener follows a few scenes, comes back to artists already heard, and also hears the hits.
import { Random, streamSeed } from "../../compute/random.js";
import type { Range } from "../../compute/ranges.js";
import { bincount, countsToOffsets } from "../../compute/sparse.js";
import { gather, sequence, sharedArray } from "../../core/memory.js";
import type { SampleCatalogue } from "./catalogue.js";
import { type LineWriter, writeRecords } from "./line-writer.js";
import { ID_LENGTH, putId, putUserId, USER_ID_LENGTH } from "./names.js";
import { normalTable } from "./noise.js";
import { STREAMS } from "./shape.js";

const MAX_SONGS = 4400;
const SAME_ARTIST_SHARE = 0.2;
/** A scene's fans cannot give one song many more listeners than this; the rest of a hit's come from all over. */
const SCENE_REACH = 1500;

/** Weighted draws from any run of songs: song `s` owns the tickets from `starts[s]` to `starts[s + 1]`. */
interface WeightedSampler {
  starts: Float64Array;
  /** The owner of every `step`-th ticket, from which the owner of any ticket is a short walk. */
  guide: Int32Array;
  step: number;
}

/** Group `g` holds the songs from `offsets[g]` to `offsets[g + 1]`. */
type SongGroups = { of: Int32Array; offsets: Int32Array };

/** The played songs, in the catalogue's order. */
export interface SongPool {
  seed: number;
  users: number;
  ids: Uint8Array;
  scenes: SongGroups;
  artists: SongGroups;
  byTaste: WeightedSampler;
  byFame: WeightedSampler;
}

export type PlaysPart = Range & { path: string; charts: SongPool };

function buildSampler(weights: Float32Array): WeightedSampler {
  const starts = sharedArray(Float64Array, weights.length + 1);
  for (let song = 0; song < weights.length; song++) starts[song + 1] = starts[song] + weights[song];
  const step = starts[weights.length] / weights.length;
  const guide = sharedArray(Int32Array, weights.length + 1);
  for (let at = 0, song = 0; at < guide.length; at++) {
    while (song < weights.length - 1 && starts[song + 1] <= at * step) song++;
    guide[at] = song;
  }
  return { starts, guide, step };
}

function draw({ starts, guide, step }: WeightedSampler, start: number, end: number, random: Random): number {
  const ticket = starts[start] + random.uniform() * (starts[end] - starts[start]);
  let song = guide[(ticket / step) | 0];
  while (song < end - 1 && starts[song + 1] <= ticket) song++;
  return song;
}

export function buildSongPool({ seed, users, scene, artist, appeal }: SampleCatalogue): SongPool {
  const tracks = sequence(appeal.length).filter((track) => appeal[track] > 0);
  const ids = sharedArray(Uint8Array, tracks.length * ID_LENGTH);
  tracks.forEach((track, song) => putId(ids, song * ID_LENGTH, "SO", track));
  const groupSongs = (groupOfTrack: Int32Array): SongGroups => {
    const of = gather(groupOfTrack, tracks);
    return { of, offsets: countsToOffsets(bincount(of, of[of.length - 1] + 1)) };
  };
  const weights = gather(appeal, tracks);
  const local = weights.map((weight) => (0.85 * weight) / (1 + weight / SCENE_REACH));
  const byFame = buildSampler(weights.map((weight, song) => weight - local[song]));
  return {
    seed,
    users,
    ids,
    scenes: groupSongs(scene),
    artists: groupSongs(artist),
    byTaste: buildSampler(local),
    byFame,
  };
}

/** Draws one listener after another into `history`, whose first songs are those chosen by taste. */
class HistoryGenerator {
  readonly history = new Int32Array(MAX_SONGS);
  size = 0;
  chosenByTaste = 0;
  private readonly lastListener: Int32Array;
  private readonly songs: number;
  private readonly tasteShare: number;

  constructor(private readonly charts: SongPool) {
    this.songs = charts.scenes.of.length;
    this.lastListener = new Int32Array(this.songs).fill(-1);
    const [taste, fame] = [charts.byTaste, charts.byFame].map(({ starts }) => starts[this.songs]);
    this.tasteShare = taste / (taste + fame);
  }

  listen(user: number, random: Random): void {
    const { users, byFame } = this.charts;
    // Ten songs, as the real set's least active users have, and a log-normal number more.
    const activity = 10 + Math.floor(20.7 * Math.exp(1.1 * random.normal()));
    const wanted = Math.min(activity, MAX_SONGS, this.songs >> 1);
    this.size = 0;
    this.followTaste(user, Math.round(wanted * this.tasteShare), random);
    this.chosenByTaste = this.size;
    // Every song has one listener for certain, so that none drops out of the data.
    const assigned = Math.ceil((user * this.songs) / users);
    if (assigned * users < (user + 1) * this.songs) this.hear(user, assigned);
    for (let tries = 0; this.size < wanted; tries++) {
      this.hear(user, tries < 20 * wanted ? draw(byFame, 0, this.songs, random) : random.below(this.songs));
    }
  }

  private followTaste(user: number, wanted: number, random: Random): void {
    const { scenes, artists, byTaste } = this.charts;
    const favourites = Array.from(
      { length: 1 + random.below(3) + (wanted >> 5) },
      () => scenes.of[draw(byTaste, 0, this.songs, random)],
    );
    for (let tries = 0; this.size < wanted && tries < 4 * wanted; tries++) {
      const isReturning = this.size > 0 && random.uniform() < SAME_ARTIST_SHARE;
      const { offsets } = isReturning ? artists : scenes;
      const group = isReturning
        ? artists.of[this.history[random.below(this.size)]]
        : favourites[random.below(favourites.length)];
      this.hear(user, draw(byTaste, offsets[group], offsets[group + 1], random));
    }
  }

  private hear(user: number, song: number): void {
    if (this.lastListener[song] === user) return;
    this.lastListener[song] = user;
    this.history[this.size++] = song;
  }
}

/** Writes a part of the triplets, and gives its number of rows. */
export async function writePlaysPart(part: PlaysPart): Promise<number> {
  const { seed, ids } = part.charts;
  const listeners = new HistoryGenerator(part.charts);
  // Rounded log-normals, fitted to the real counts: three in five are 1, and the mean is near 3.
  const [ofFavourite, ofOther] = [-0.2, -0.65].map((mean) =>
    normalTable((z) => Math.ceil(Math.exp(mean + 1.55 * z))),
  );
  const userId = new Uint8Array(USER_ID_LENGTH);
  const [userIdView, songIds] = [userId, ids].map(({ buffer }) => new DataView(buffer));
  let rows = 0;

  function writeHistory(line: LineWriter, user: number, random: Random): void {
    putUserId(userId, 0, user);
    for (let at = 0; at < listeners.size; at++) {
      line.copy(userIdView, 0, USER_ID_LENGTH);
      line.byte(9);
      line.copy(songIds, listeners.history[at] * ID_LENGTH, ID_LENGTH);
      line.byte(9);
      line.decimal((at < listeners.chosenByTaste ? ofFavourite : ofOther)[random.uint32() >>> 16] | 0, 0);
      line.byte(10);
    }
  }

  await writeRecords(part, (line, user) => {
    const random = new Random(streamSeed(streamSeed(seed, STREAMS.plays), user));
    listeners.listen(user, random);
    writeHistory(line, user, random);
    rows += listeners.size;
  });
  return rows;
}
