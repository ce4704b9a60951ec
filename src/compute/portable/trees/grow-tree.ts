import { mix } from "../../random.js";
import { BINS } from "./bin-rows.js";
import { entropyPurity, giniPurity } from "./impurity.js";

/** A tree as it is grown: laid out like `TreeArrays`, with bins for thresholds. Each array has room for a leaf a row. */
export interface BinnedTree {
  feature: Uint16Array;
  /** Bins up to this one go left. */
  bin: Uint8Array;
  children: Int32Array;
  leafStart: Int32Array;
  leafClass: Uint16Array;
  /** The class's share of the leaf's weight. */
  leafValue: Float32Array;
  leafRows: Int32Array;
}

export interface GrowTreeInput {
  /** The bin of each value, at `row × stride + feature`. */
  bins: Uint8Array;
  stride: number;
  featureCount: number;
  /** The same at `feature × rows + row`, where given. It only makes large nodes of wide data quicker. */
  byColumn?: Uint8Array;
  /** The rows to learn from, at least one, in order of class. */
  rows: Int32Array;
  /** The class of each of `rows`. */
  labels: Uint16Array;
  /** The weight of each of `rows`: positive, and below 2³¹ in all. Whole numbers add up the same in any order. */
  weights: Int32Array;
  maxDepth: number;
  minLeaf: number;
  featuresPerSplit: number;
  entropy: boolean;
  seed: number;
  out: BinnedTree;
}

/** The samples `start .. end`, and where in `children` their node is to be noted (−1 for the root). */
type Pending = { start: number; end: number; depth: number; slot: number };

class Grower {
  /** Positions in `rows`. Each node's lie together, and stay in order of class. */
  private readonly samples: Int32Array;
  private readonly spare: Int32Array;
  /** The classes in the current node: their labels and weights, and each sample's place among them. */
  private readonly classes: Uint16Array;
  private readonly totals: Int32Array;
  private readonly place: Uint16Array;
  private classCount = 0;
  private total = 0;
  private readonly histogram: Int32Array;
  private readonly rowsInBin = new Int32Array(BINS);
  private readonly occupied = new Int32Array(BINS / 32);
  private readonly left: Int32Array;
  private readonly features: Uint16Array;
  private counter: number;
  private readonly best = { purity: -Infinity, feature: 0, bin: 0 };

  constructor(private readonly input: GrowTreeInput) {
    const { rows, labels, featureCount, seed } = input;
    const classLimit = labels[rows.length - 1] + 1;
    this.samples = new Int32Array(rows.length).map((_, at) => at);
    this.spare = new Int32Array(rows.length);
    this.place = new Uint16Array(rows.length);
    this.classes = new Uint16Array(classLimit);
    this.totals = new Int32Array(classLimit);
    this.left = new Int32Array(classLimit);
    this.histogram = new Int32Array(BINS * classLimit);
    this.features = new Uint16Array(featureCount).map((_, at) => at);
    this.counter = seed | 0;
  }

  grow(): number {
    const { rows, maxDepth, minLeaf, out } = this.input;
    const pending: Pending[] = [{ start: 0, end: rows.length, depth: 0, slot: -1 }];
    let splits = 0;
    let leaves = 0;
    out.leafStart[0] = 0;
    for (let node = pending.pop(); node; node = pending.pop()) {
      const { start, end, depth, slot } = node;
      this.weighClasses(start, end);
      const maySplit = this.classCount > 1 && depth < maxDepth && end - start >= 2 * minLeaf;
      const isSplit = maySplit && this.findSplit(start, end);
      if (slot >= 0) out.children[slot] = isSplit ? splits : ~leaves;
      if (isSplit) {
        const middle = this.divide(start, end, splits);
        pending.push({ start: middle, end, depth: depth + 1, slot: 2 * splits + 1 });
        pending.push({ start, end: middle, depth: depth + 1, slot: 2 * splits++ });
      } else this.writeLeaf(leaves++, end - start);
    }
    return splits;
  }

  private weighClasses(start: number, end: number): void {
    const { samples, classes, totals, place } = this;
    const { labels, weights } = this.input;
    let last = -1;
    this.total = 0;
    for (let at = start; at < end; at++) {
      const sample = samples[at];
      if (last < 0 || classes[last] !== labels[sample]) {
        classes[++last] = labels[sample];
        totals[last] = 0;
      }
      place[at] = last;
      totals[last] += weights[sample];
      this.total += weights[sample];
    }
    this.classCount = last + 1;
  }

  /** Tries `featuresPerSplit` random features, and as many again for as long as none can split the node. */
  private findSplit(start: number, end: number): boolean {
    const { features, best } = this;
    const { featureCount, featuresPerSplit } = this.input;
    best.purity = -Infinity;
    for (let drawn = 0; drawn < featureCount; drawn++) {
      if (drawn % featuresPerSplit === 0 && best.purity > -Infinity) break;
      if (featuresPerSplit < featureCount) {
        this.counter = (this.counter + 0x9e3779b9) | 0;
        const other = drawn + Math.floor((mix(this.counter) * (featureCount - drawn)) / 2 ** 32);
        const held = features[other];
        features[other] = features[drawn];
        features[drawn] = held;
      }
      this.fillHistogram(features[drawn], start, end);
      this.scanHistogram(features[drawn], end - start);
    }
    return best.purity > -Infinity;
  }

  private fillHistogram(feature: number, start: number, end: number): void {
    const { samples, place, histogram, rowsInBin, occupied, classCount } = this;
    const { bins, stride, rows, weights } = this.input;
    for (let at = start; at < end; at++) {
      const sample = samples[at];
      const bin = bins[rows[sample] * stride + feature];
      histogram[bin * classCount + place[at]] += weights[sample];
      rowsInBin[bin]++;
      occupied[bin >> 5] |= 1 << bin;
    }
  }

  /** Scores a split after each bin that holds rows, and empties the histogram. The first of equal splits wins. */
  private scanHistogram(feature: number, size: number): void {
    const { histogram, rowsInBin, occupied, left, totals, classCount, total, best } = this;
    const { minLeaf, entropy } = this.input;
    let leftRows = 0;
    for (let at = 0; at < classCount; at++) left[at] = 0;
    for (let word = 0; word < occupied.length; word++) {
      for (; occupied[word] !== 0; occupied[word] &= occupied[word] - 1) {
        const bin = 32 * word + 31 - Math.clz32(occupied[word] & -occupied[word]);
        for (let at = 0; at < classCount; at++) {
          left[at] += histogram[bin * classCount + at];
          histogram[bin * classCount + at] = 0;
        }
        leftRows += rowsInBin[bin];
        rowsInBin[bin] = 0;
        if (leftRows < minLeaf || size - leftRows < minLeaf) continue;
        const purity = entropy
          ? entropyPurity(left, totals, classCount, total)
          : giniPurity(left, totals, classCount, total);
        if (purity <= best.purity) continue;
        best.purity = purity;
        best.feature = feature;
        best.bin = bin;
      }
    }
  }

  /** Parts the samples by the best split, notes it midway between the two sides, and says where the right starts. */
  private divide(start: number, end: number, split: number): number {
    const { samples, spare, best } = this;
    const { bins, stride, rows, out } = this.input;
    let middle = start;
    let lowestRight = BINS;
    for (let at = start; at < end; at++) {
      const sample = samples[at];
      const bin = bins[rows[sample] * stride + best.feature];
      if (bin <= best.bin) samples[middle++] = sample;
      else {
        spare[at - middle] = sample;
        lowestRight = Math.min(lowestRight, bin);
      }
    }
    for (let at = middle; at < end; at++) samples[at] = spare[at - middle];
    out.feature[split] = best.feature;
    out.bin[split] = (best.bin + lowestRight - 1) >> 1;
    return middle;
  }

  private writeLeaf(leaf: number, size: number): void {
    const { leafStart, leafClass, leafValue, leafRows } = this.input.out;
    for (let at = 0; at < this.classCount; at++) {
      leafClass[leafStart[leaf] + at] = this.classes[at];
      leafValue[leafStart[leaf] + at] = this.totals[at] / this.total;
    }
    leafStart[leaf + 1] = leafStart[leaf] + this.classCount;
    leafRows[leaf] = size;
  }
}

/** Grows a classification tree, depth first and left first, and gives the number of its splits. */
export function growTree(input: GrowTreeInput): number {
  return new Grower(input).grow();
}
