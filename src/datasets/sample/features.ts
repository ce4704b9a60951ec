// Audio features. A track has a hidden sound: its genre's, plus its scene's, its artist's and its own.
// Columns come in pairs that measure one trait of it, so half of them go at a correlation of 0.7.
import { Random, streamSeed } from "../../compute/random.js";
import type { Range } from "../../compute/ranges.js";
import { type SampleCatalogue, TRACK } from "./catalogue.js";
import { writeRecords } from "./line-writer.js";
import { normalTable } from "./noise.js";
import { MAGD_COUNTS, STREAMS } from "./shape.js";

const LATENT_DIMENSIONS = 12;
/** The first pairs of columns measure a trait each, exactly. Later pairs are noisy views of any trait. */
const NOISELESS_DIMENSIONS = 8;
/** How far a genre lies from the centre, in deviations: what sets how well features predict genre. */
const GENRE_DISTANCE = 1.55;
const SPREAD = { scene: 0.4, artist: 0.4, track: 0.7, allTraits: 0.43 };

export type FeaturePart = Range & { path: string; catalogue: SampleCatalogue; width: number };

export function featureNames(width: number): string[] {
  const kinds = ["mean", "deviation"];
  return Array.from({ length: width }, (_, at) => `trait_${1 + (at >> 1)}_${kinds[at % 2]}`);
}

/** The same for every seed, so that all samples are about equally hard. */
function genreCentroids(): number[][] {
  const random = new Random(MAGD_COUNTS.length);
  return MAGD_COUNTS.map((_, genre) => {
    const direction = Array.from({ length: LATENT_DIMENSIONS }, () => random.normal());
    // The largest genre is a catch-all, near the centre.
    const distance = GENRE_DISTANCE * (genre === 0 ? 0.25 : 1);
    const length = Math.hypot(...direction.slice(0, NOISELESS_DIMENSIONS));
    return direction.map((value) => (value * distance) / length);
  });
}

export function writeFeaturePart(part: FeaturePart): Promise<void> {
  const { catalogue, width } = part;
  const { seed, order, flags, genre, scene, artist } = catalogue;
  const normals = normalTable();
  const normal = (random: Random): number => normals[random.uint32() >>> 16];
  const randomFor = (stream: number, number: number): Random =>
    new Random(streamSeed(streamSeed(seed, stream), number));
  const genres = genreCentroids();
  const sound = new Float64Array(LATENT_DIMENSIONS);

  function hear(track: number, own: Random): void {
    const ofScene = randomFor(STREAMS.scenes, scene[track]);
    const ofArtist = randomFor(STREAMS.artists, artist[track]);
    const common = SPREAD.allTraits * normal(own);
    for (let trait = 0; trait < LATENT_DIMENSIONS; trait++) {
      const shared = SPREAD.scene * normal(ofScene) + SPREAD.artist * normal(ofArtist);
      const lean = trait % 3 === 2 ? -common : common;
      sound[trait] = genres[genre[track]][trait] + shared + lean + SPREAD.track * normal(own);
    }
  }

  return writeRecords(part, (line, at) => {
    const track = order[at];
    if (!(flags[track] & TRACK.features)) return;
    const own = randomFor(STREAMS.features, track);
    hear(track, own);
    for (let column = 0, value = 0; column < width; column++) {
      const pair = column >> 1;
      if (column % 2 === 1) value = 0.9 * value + 0.44 * normal(own);
      else
        value =
          pair < NOISELESS_DIMENSIONS
            ? sound[pair]
            : 0.5 * sound[pair % LATENT_DIMENSIONS] + 0.87 * normal(own);
      // Like the real ones, values are positive and skewed, with about four digits and unlike scales.
      line.decimal((3000 * Math.exp(0.3 * value)) | 0, 1 + ((column * 5) % 6));
      line.byte(44);
    }
    line.byte(39);
    line.id("TR", track);
    line.byte(39);
    line.byte(10);
  });
}
