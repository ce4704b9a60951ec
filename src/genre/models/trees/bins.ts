// Features as bytes: each value is replaced by its quantile bin, so that a split search is a histogram.
import { alignedMatrix } from "../../../compute/dense.js";
import { BINS } from "../../../compute/portable/trees/bin-rows.js";
import { Random } from "../../../compute/random.js";
import { splitRange } from "../../../compute/ranges.js";
import { runKernel, runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { InputError } from "../../../core/errors.js";
import { MAX_LENGTH, type NumberArray, sharedArray } from "../../../core/memory.js";
import { formatCount } from "../../../core/text.js";
import type { TrainingSet } from "../kind.js";
import { LARGEST_FLOAT } from "./tree-set.js";

export type BinnedFeatures = {
  rowCount: number;
  featureCount: number;
  /** The upper edge of each bin, at `feature × BINS + bin`. */
  edges: Float32Array;
  /** The bin of each value, at `row × stride + feature`. The stride is a multiple of 8. */
  byRow: Uint8Array;
  stride: number;
  /** The same at `feature × rowCount + row`. */
  byColumn: Uint8Array;
};

/** Enough rows for about 250 in a bin. */
const SAMPLE_ROWS = 2 ** 16;
const MAX_POSITIONS = 2 ** 16;

type ViewConstructor<Values> = {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): Values;
  BYTES_PER_ELEMENT: number;
};

/** A zeroed shared array that starts on a cache line and has large pages, for reading in random order. */
export function alignedArray<Values extends NumberArray>(
  type: ViewConstructor<Values>,
  length: number,
): Values {
  const { buffer, byteOffset } = alignedMatrix(Math.ceil((length * type.BYTES_PER_ELEMENT) / 4), 1);
  return new type(buffer, byteOffset, length);
}

/** Sorts floats by their bits, a byte at a time, which is many times faster than the built-in sort. */
function sortFloats(values: Float32Array): void {
  let from: Int32Array = new Int32Array(values.buffer, 0, values.length);
  let to: Int32Array = new Int32Array(values.length);
  const starts = new Int32Array(257);
  for (let shift = 0; shift < 32; shift += 8, [from, to] = [to, from]) {
    const getDigit = (bits: number): number => ((bits ^ ((bits >> 31) | (1 << 31))) >>> shift) & 255;
    starts.fill(0);
    for (let at = 0; at < from.length; at++) starts[getDigit(from[at]) + 1]++;
    for (let digit = 0; digit < 256; digit++) starts[digit + 1] += starts[digit];
    for (let at = 0; at < from.length; at++) to[starts[getDigit(from[at])]++] = from[at];
  }
}

/** The values present in one random row from each of up to `SAMPLE_ROWS` stretches of the column, sorted. */
function sortedSample(column: Float32Array, seed: number): Float32Array {
  const random = new Random(seed);
  const sample = new Float32Array(Math.min(column.length, SAMPLE_ROWS));
  let size = 0;
  for (let at = 0, start = 0; at < sample.length; at++) {
    const end = Math.floor(((at + 1) * column.length) / sample.length);
    const value = column[start + random.below(end - start)];
    if (!Number.isNaN(value)) sample[size++] = value;
    start = end;
  }
  sortFloats(sample.subarray(0, size));
  return sample.subarray(0, size);
}

/** Fills `edges` with cuts, midway between neighbouring values, that share the rows as evenly as ties allow. */
function cutEvenly(sorted: Float32Array, maxBins: number, edges: Float32Array): void {
  const changes = new Int32Array(sorted.length);
  let changeCount = 0;
  for (let at = 1; at < sorted.length; at++) if (sorted[at] > sorted[at - 1]) changes[changeCount++] = at;
  changes[changeCount] = sorted.length;
  edges.fill(LARGEST_FLOAT);
  for (let change = 0, bin = 0, start = 0; change < changeCount && bin < maxBins - 1; change++) {
    const at = changes[change];
    const evenEnd = start + (sorted.length - start) / (maxBins - bin);
    const hasBinsToSpare = changeCount - change < maxBins - bin;
    if (!hasBinsToSpare && (at + changes[change + 1]) / 2 < evenEnd) continue;
    const middle = Math.fround((sorted[at - 1] + sorted[at]) / 2);
    edges[bin++] = middle < sorted[at] ? middle : sorted[at - 1];
    start = at;
  }
}

type EdgeJob = { columns: Float32Array[]; maxBins: number; seed: number; edges: Float32Array };

export function findEdges({ columns, maxBins, seed, edges }: EdgeJob): void {
  for (const [feature, column] of columns.entries()) {
    cutEvenly(sortedSample(column, seed), maxBins, edges.subarray(feature * BINS, (feature + 1) * BINS));
  }
}

function requireWithinLimits(rowCount: number, featureCount: number, classCount: number): void {
  if (Math.max(featureCount, classCount) > MAX_POSITIONS) {
    throw new InputError(
      `Trees take at most ${formatCount(MAX_POSITIONS)} features and as many classes, but the data has ` +
        `${formatCount(featureCount)} and ${formatCount(classCount)}. Check the label column, or choose fewer features.`,
    );
  }
  if (rowCount * Math.max(featureCount, classCount) > MAX_LENGTH) {
    throw new InputError(
      `Trees take at most 2³¹ values, but the data has ${formatCount(rowCount)} rows of ` +
        `${formatCount(featureCount)} features in ${formatCount(classCount)} classes. Use fewer rows or features.`,
    );
  }
}

export async function binFeatures(
  { columns, classCount, seed }: TrainingSet,
  maxBins: number,
  control: Control,
): Promise<BinnedFeatures> {
  const [rowCount, featureCount] = [columns[0].length, columns.length];
  requireWithinLimits(rowCount, featureCount, classCount);
  const edges = sharedArray(Float32Array, featureCount * BINS);
  const edgeJobs = splitRange(featureCount, 2 ** 18 / Math.min(rowCount, SAMPLE_ROWS)).map(
    ({ start, end }) => ({
      columns: columns.slice(start, end),
      edges: edges.subarray(start * BINS, end * BINS),
      maxBins,
      seed,
    }),
  );
  await runTasks({ module: import.meta.url, run: findEdges }, edgeJobs, control);

  const stride = 8 * Math.ceil(featureCount / 8);
  const byRow = alignedArray(Uint8Array, rowCount * stride);
  const byColumn = alignedArray(Uint8Array, rowCount * featureCount);
  const blocks = splitRange(rowCount, 2 ** 15).map((range) => ({
    columns,
    edges,
    byRow,
    stride,
    byColumn,
    ...range,
  }));
  await runKernel("binRows", blocks, control);
  return { rowCount, featureCount, edges, byRow, stride, byColumn };
}
