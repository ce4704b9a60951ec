import { streamSeed } from "../../compute/random.js";
import { gather, sharedArray } from "../../core/memory.js";
import { computeMean, computeSum } from "../../core/sums.js";
import { shuffleGroups } from "../../tuning/folds.js";
import type { TrainingSet } from "../models/kind.js";
import { countClasses, type Dataset, gatherLabels, subset } from "./dataset.js";

export const BALANCES = ["down", "up", "hybrid", "weight", "none"] as const;

/** How classes of unequal size are evened out for training. */
export type Balance = (typeof BALANCES)[number];

const BALANCE_STREAM = 1;

export function toShares(sizes: ArrayLike<number>): Float64Array {
  const values = Float64Array.from(sizes);
  const total = computeSum(values);
  return values.map((size) => size / total);
}

/** Each class's share of the rows' total weight. */
export function classShares({ labels, weights, classCount }: TrainingSet): Float64Array {
  const totals = new Float64Array(classCount);
  for (let row = 0; row < labels.length; row++) totals[labels[row]] += weights ? weights[row] : 1;
  return toShares(totals);
}

/** The size of each class after rebalancing; for `weight`, its total weight. A class with no rows stays empty. */
export function balancedSizes(counts: ArrayLike<number>, balance: Balance): number[] {
  const sizes = Array.from(counts)
    .filter((count) => count > 0)
    .sort((a, b) => a - b);
  const geometricMean = Math.round(Math.exp(computeMean(sizes.map(Math.log))));
  // A typical class, which no few tiny classes can drag down to their own size.
  const typical = Math.max(geometricMean, sizes[(sizes.length - 1) >> 1]);
  const sizeFor = {
    down: (count: number) => Math.min(count, sizes.length === 2 ? sizes[0] : typical),
    up: () => sizes[sizes.length - 1],
    hybrid: () => typical,
    weight: () => computeMean(sizes),
    none: (count: number) => count,
  }[balance];
  return Array.from(counts, (count) => (count > 0 ? sizeFor(count) : 0));
}

/**
 * The rows to fit on. A row that is sampled several times appears once, with that count as its weight:
 * this takes no memory, and a model's own validation rows can never be copies of its training rows.
 */
export function rebalance(
  dataset: Dataset,
  balance: Balance,
  seed: number,
): { rows: Int32Array; weights?: Float32Array } {
  const counts = countClasses(dataset);
  const sizes = balancedSizes(counts, balance);
  if (sizes.every((size, k) => size === counts[k])) return { rows: dataset.rows };

  const { rows, offsets } = shuffleGroups(
    gatherLabels(dataset),
    counts.length,
    streamSeed(seed, BALANCE_STREAM),
  );
  const weightOf = sharedArray(Float32Array, dataset.labels.length);
  for (const [k, count] of counts.entries()) {
    for (let rank = 0; rank < count; rank++) {
      const copies = Math.floor(sizes[k] / count) + (rank < sizes[k] % count ? 1 : 0);
      weightOf[dataset.rows[rows[offsets[k] + rank]]] = balance === "weight" ? sizes[k] / count : copies;
    }
  }
  const kept = subset(dataset, (position) => weightOf[dataset.rows[position]] > 0).rows;
  return balance === "down" ? { rows: kept } : { rows: kept, weights: gather(weightOf, kept) };
}
