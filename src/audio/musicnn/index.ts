// The two musicnn extractors: a network's embedding and tag scores, averaged over patches of three seconds.
import { kernels } from "../../compute/kernels.js";
import type { FilterBank } from "../../compute/portable/audio/spectrogram.js";
import { type Checkpoint, MSD_CHECKPOINT, MTT_CHECKPOINT } from "../../datasets/fetch/musicnn.js";
import type { Extract, Extractor } from "../features/extractor.js";
import { binFrequencies, hannWindow, melFilters, packFilters } from "../features/filters.js";
import { createSeries, limitSamples, range, type Series } from "../features/series.js";
import { readCheckpoint } from "./checkpoint.js";
import { runNetwork } from "./inference.js";
import { buildNetwork, MEL_COUNT, type MusicnnNetwork, PATCH_FRAMES } from "./network.js";
import { findWeights, readWeights } from "./weights.js";

const SAMPLE_RATE = 16000;
const WINDOW = hannWindow(512);
const HOP = 256;
const EMBEDDING_SIZE = 200;
const TAG_COUNT = 50;

/** The Last.fm tags that the network was trained on, in the order and spelling of its outputs. */
const MSD_TAGS = (
  "rock,pop,alternative,indie,electronic,female vocalists,dance,00s,alternative rock,jazz,beautiful,metal," +
  "chillout,male vocalists,classic rock,soul,indie rock,Mellow,electronica,80s,folk,90s,chill,instrumental," +
  "punk,oldies,blues,hard rock,ambient,acoustic,experimental,female vocalist,guitar,Hip-Hop,70s,party," +
  "country,easy listening,sexy,catchy,funk,electro,heavy metal,Progressive rock,60s,rnb,indie pop,sad,House,happy"
).split(",");

/** The same for MagnaTagATune, whose players named instruments, voices and pace. */
const MTT_TAGS = (
  "guitar,classical,slow,techno,strings,drums,electronic,rock,fast,piano,ambient,beat,violin,vocal,synth,female," +
  "indian,opera,male,singing,vocals,no vocals,harpsichord,loud,quiet,flute,woman,male vocal,no vocal,pop,soft," +
  "sitar,solo,man,classic,choir,voice,new age,dance,male voice,female vocal,beats,harp,cello,no voice,weird," +
  "country,metal,female voice,choral"
).split(",");

/** `log10(10000 x + 1)` of the power in each mel band. */
function computeLogMel(samples: Float32Array, filters: FilterBank): Series {
  const mel = createSeries(MEL_COUNT, 1 + Math.floor(samples.length / HOP));
  const { values, frameCount } = mel;
  const framing = { samples, window: WINDOW, hop: HOP, padding: WINDOW.length / 2, frameCount };
  kernels().bandSpectrogram({ ...framing, floor: 0, power: { ...filters, out: values } });
  kernels().logarithms({ values, offset: 1, scale: 1 / Math.LN10, out: values });
  return mel;
}

/** As the authors do, this drops a last, partial patch, and repeats a clip that is shorter than one. */
function averagePatches(network: MusicnnNetwork, { values, frameCount }: Series): Float32Array {
  const patchCount = Math.max(1, Math.floor(frameCount / PATCH_FRAMES));
  const patch = new Float32Array(PATCH_FRAMES * MEL_COUNT);
  const means = new Float64Array(EMBEDDING_SIZE + TAG_COUNT);
  for (let first = 0; first < patchCount * PATCH_FRAMES; first += PATCH_FRAMES) {
    for (let row = 0; row < PATCH_FRAMES; row++) {
      const frame = (first + row) % frameCount;
      for (let band = 0; band < MEL_COUNT; band++)
        patch[row * MEL_COUNT + band] = values[band * frameCount + frame];
    }
    const { embedding, scores } = runNetwork(kernels(), network, patch);
    [...embedding, ...scores].forEach((value, at) => (means[at] += value / patchCount));
  }
  return Float32Array.from(means);
}

async function loadNetwork(checkpoint: Checkpoint, weights?: string): Promise<Extract> {
  const [index, data] = await readWeights(weights ?? (await findWeights(undefined, checkpoint)), checkpoint);
  const network = buildNetwork(readCheckpoint(index, data));
  const triangles = melFilters(binFrequencies(SAMPLE_RATE, WINDOW.length), MEL_COUNT, SAMPLE_RATE / 2);
  const filters = packFilters(triangles.map((row) => row.map((weight) => 10000 * weight)));
  return (samples) => averagePatches(network, computeLogMel(limitSamples(samples), filters));
}

function defineExtractor(name: string, checkpoint: Checkpoint, columns: string[], tags: string[]): Extractor {
  // Every accepted path holds the same bytes, so one copy serves them all.
  let loaded: Extract | undefined;
  return {
    name,
    version: 1,
    sampleRate: SAMPLE_RATE,
    columns,
    descriptiveColumns: [],
    tags,
    findWeights: (path) => findWeights(path, checkpoint),
    async load(weights) {
      const extract = (loaded ??= await loadNetwork(checkpoint, weights));
      return (samples) => extract(samples).slice(EMBEDDING_SIZE - columns.length);
    },
  };
}

export const musicnn = defineExtractor(
  "musicnn",
  MSD_CHECKPOINT,
  range(EMBEDDING_SIZE).map((at) => `musicnn_${at + 1}`),
  MSD_TAGS,
);

/** Only the tags of this network are used, so it has no columns. */
export const musicnnMtt = defineExtractor("musicnn-mtt", MTT_CHECKPOINT, [], MTT_TAGS);
