// Measures of how well scores rank positive rows above negative ones.

/** Rows counted by where their score falls among the distinct scores of the positive rows. */
export interface ThresholdCounts {
  /** Those scores, falling. */
  thresholds: Float64Array;
  /** For each threshold, the positive rows at or above it. */
  positivesFrom: Float64Array;
  /** For each threshold, the negative rows above it, and those at or above it. */
  negativesAbove: Float64Array;
  negativesFrom: Float64Array;
  positives: number;
  negatives: number;
  /** For each row, the share of the other class's rows that it is rightly ordered against; a tie is half. */
  placements: Float64Array;
}

/** Parallel lists, from the highest threshold to the lowest. */
export interface RocCurve {
  falsePositiveRate: number[];
  truePositiveRate: number[];
}

/** Parallel lists: what comes of predicting positive at or above each threshold, from the highest down. */
export interface PrecisionRecallCurve {
  threshold: number[];
  precision: number[];
  recall: number[];
}

/** How many of the falling `thresholds` lie above `score`. */
function countAbove(thresholds: Float64Array, score: number): number {
  let [low, high] = [0, thresholds.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (thresholds[middle] > score) low = middle + 1;
    else high = middle;
  }
  return low;
}

function accumulate(counts: Float64Array): Float64Array {
  for (let at = 1; at < counts.length; at++) counts[at] += counts[at - 1];
  return counts;
}

/** Only the positive rows are sorted, so ranking each class against the rest costs one sort in all. */
export function countByThreshold(scores: ArrayLike<number>, isPositive: ArrayLike<number>): ThresholdCounts {
  const rows = scores.length;
  const own = new Float64Array(rows);
  let positives = 0;
  for (let row = 0; row < rows; row++) if (isPositive[row]) own[positives++] = scores[row];
  const sorted = own.subarray(0, positives).sort().reverse();
  const thresholds = sorted.filter((score, at) => at === 0 || score !== sorted[at - 1]);

  const [positivesFrom, negativesAbove, negativesFrom] = [0, 1, 2].map(
    () => new Float64Array(thresholds.length + 1),
  );
  const places = new Int32Array(rows);
  for (let row = 0; row < rows; row++) {
    const place = (places[row] = countAbove(thresholds, scores[row]));
    if (isPositive[row]) positivesFrom[place]++;
    else {
      negativesFrom[place]++;
      negativesAbove[place < thresholds.length && thresholds[place] === scores[row] ? place + 1 : place]++;
    }
  }
  [positivesFrom, negativesAbove, negativesFrom].forEach(accumulate);

  const negatives = rows - positives;
  const placements = own;
  for (let row = 0; row < rows; row++) {
    const place = places[row];
    if (isPositive[row])
      placements[row] = 1 - (negativesAbove[place] + negativesFrom[place]) / (2 * negatives);
    else {
      const above = place > 0 ? positivesFrom[place - 1] : 0;
      const isTied = place < thresholds.length && thresholds[place] === scores[row];
      placements[row] = (isTied ? (above + positivesFrom[place]) / 2 : above) / positives;
    }
  }
  return { thresholds, positivesFrom, negativesAbove, negativesFrom, positives, negatives, placements };
}

/** The mean of `value` at each positive row's threshold. */
function meanOverPositives(
  { thresholds, positivesFrom, positives }: ThresholdCounts,
  value: (at: number) => number,
): number {
  let total = 0;
  for (let at = 0; at < thresholds.length; at++) {
    total += (positivesFrom[at] - (at > 0 ? positivesFrom[at - 1] : 0)) * value(at);
  }
  return total / positives;
}

/** A tie counts half, so a constant scorer gets 0.5. Null unless both classes occur. */
export function areaUnderRoc(ranking: ThresholdCounts): number | null {
  const { negativesAbove, negativesFrom, positives, negatives } = ranking;
  if (positives === 0 || negatives === 0) return null;
  return 1 - meanOverPositives(ranking, (at) => (negativesAbove[at] + negativesFrom[at]) / 2) / negatives;
}

export function precisionAtThreshold({ positivesFrom, negativesFrom }: ThresholdCounts, at: number): number {
  return positivesFrom[at] / (positivesFrom[at] + negativesFrom[at]);
}

/** Σ (Rₙ − Rₙ₋₁) Pₙ over the thresholds, with no interpolation. Null when no row is positive. */
export function areaUnderPrecisionRecall(ranking: ThresholdCounts): number | null {
  return ranking.positives === 0
    ? null
    : meanOverPositives(ranking, (at) => precisionAtThreshold(ranking, at));
}

/** At most `most` of the positions below `length`, evenly spread, with both ends. */
function thinPositions(length: number, most: number): number[] {
  const step = Math.max(1, (length - 1) / (most - 1));
  return Array.from({ length: Math.min(length, most) }, (_, at) => Math.round(at * step));
}

/** The curve's corners, thinned to `most` points. Both classes must occur. */
export function traceRocCurve(ranking: ThresholdCounts, most: number): RocCurve {
  const { thresholds, positivesFrom, negativesAbove, negativesFrom, positives, negatives } = ranking;
  const points = [[0, 0]];
  const add = (x: number, y: number): void => {
    const [lastX, lastY] = points[points.length - 1];
    if (x !== lastX || y !== lastY) points.push([x, y]);
  };
  for (const at of thinPositions(thresholds.length, (most - 2) >> 1)) {
    add(negativesAbove[at] / negatives, at > 0 ? positivesFrom[at - 1] / positives : 0);
    add(negativesFrom[at] / negatives, positivesFrom[at] / positives);
  }
  add(1, 1);
  return { falsePositiveRate: points.map(([x]) => x), truePositiveRate: points.map(([, y]) => y) };
}

/** A point for each threshold at which recall rises, thinned to `most`. */
export function tracePrecisionRecallCurve(ranking: ThresholdCounts, most: number): PrecisionRecallCurve {
  const shown = thinPositions(ranking.thresholds.length, most);
  return {
    threshold: shown.map((at) => ranking.thresholds[at]),
    precision: shown.map((at) => precisionAtThreshold(ranking, at)),
    recall: shown.map((at) => ranking.positivesFrom[at] / ranking.positives),
  };
}
