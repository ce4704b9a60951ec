// Where a few songs stand among very many, found in one pass over the scores and without sorting them.

/** A float's sign, exponent and first five binary digits: its place, to about 3%, among all floats. */
const SHIFT = 18;
const BUCKETS = 2 ** (32 - SHIFT);
const UNDECIDED = -1;

/** The slot that every score in a bucket has, or UNDECIDED where one of the levels lies in the bucket. */
const slotOfBucket = new Int32Array(BUCKETS);

/** Rises with the float whose bits these are. */
const findBucket = (bits: number): number => (bits ^ ((bits >> 31) | (1 << 31))) >>> SHIFT;

const viewBits = (floats: Float32Array): Int32Array =>
  new Int32Array(floats.buffer, floats.byteOffset, floats.length);

/** 2 i + 1 for a score equal to level i; 2 i for one between levels i − 1 and i. */
function findSlot(levels: Float32Array, score: number): number {
  let [low, high] = [0, levels.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (levels[middle] < score) low = middle + 1;
    else high = middle;
  }
  return 2 * low + (low < levels.length && levels[low] === score ? 1 : 0);
}

function countSlots(scores: Float32Array, levels: Float32Array): Int32Array {
  let start = 0;
  viewBits(levels).forEach((bits, level) => {
    slotOfBucket.fill(2 * level, start, findBucket(bits));
    slotOfBucket[findBucket(bits)] = UNDECIDED;
    start = findBucket(bits) + 1;
  });
  slotOfBucket.fill(2 * levels.length, start);
  // 0 and −0 are equal, but lie in two buckets.
  slotOfBucket.fill(UNDECIDED, BUCKETS / 2 - 1, BUCKETS / 2 + 1);

  const counts = new Int32Array(2 * levels.length + 1);
  const bits = viewBits(scores);
  let [lastScore, lastSlot] = [NaN, 0];
  for (let at = 0; at < bits.length; at++) {
    let slot = slotOfBucket[findBucket(bits[at])];
    if (slot === UNDECIDED) {
      // Long runs of one score are usual, such as the zeros of a neighbourhood model.
      if (scores[at] !== lastScore) lastSlot = findSlot(levels, (lastScore = scores[at]));
      slot = lastSlot;
    }
    counts[slot]++;
  }
  return counts;
}

interface RankInput {
  /** None is NaN. */
  scores: Float32Array;
  /** Some of the scores. */
  levels: Float32Array;
  out: Float64Array;
}

/** The rank of each level among the scores: how many are above it, plus half of the others that equal it. */
export function rankLevels({ scores, levels, out }: RankInput): void {
  const sorted = levels.toSorted();
  const counts = countSlots(scores, sorted);
  const rankOfSlot = new Float64Array(counts.length);
  for (let slot = counts.length - 1, above = 0; slot >= 0; above += counts[slot--]) {
    rankOfSlot[slot] = above + (counts[slot] - 1) / 2;
  }
  levels.forEach((level, at) => (out[at] = rankOfSlot[findSlot(sorted, level)]));
}
