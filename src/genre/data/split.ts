// Parts a data set so that every class is spread in proportion and no group lies on both sides.
import { Random } from "../../compute/random.js";
import { InputError } from "../../core/errors.js";
import { gather, sequence } from "../../core/memory.js";
import { computeSum } from "../../core/sums.js";
import { pluralize, formatList, quote } from "../../core/text.js";
import { assignFolds, shuffleGroups } from "../../tuning/folds.js";
import { countClasses, type Dataset, gatherLabels, subset } from "./dataset.js";
import { bincount } from "../../compute/sparse.js";

export interface DatasetSplit {
  train: Dataset;
  test: Dataset;
}

/**
 * How many rows of each class are held out. The total is rounded up and shared out by largest remainder, as
 * scikit-learn does; then every class of two rows or more gets a row on each side.
 */
export function heldOutCounts(counts: ArrayLike<number>, share: number): number[] {
  const sizes = Array.from(counts);
  const rows = computeSum(sizes);
  const total = Math.ceil(rows * share - 1e-9);
  const held = sizes.map((size) => Math.floor((size * total) / rows));
  const computeRemainder = (k: number): number => (sizes[k] * total) % rows;
  const byRemainder = sizes.map((_, k) => k).sort((a, b) => computeRemainder(b) - computeRemainder(a));
  for (const k of byRemainder.slice(0, total - computeSum(held))) held[k]++;
  return held.map((count, k) => (sizes[k] < 2 ? 0 : Math.max(1, Math.min(sizes[k] - 1, count))));
}

/** 1 for each position that is held out. */
function assignStratified(dataset: Dataset, share: number, seed: number): Uint8Array {
  const { rows, offsets } = shuffleGroups(gatherLabels(dataset), dataset.classes.length, seed);
  const partOf = new Uint8Array(rows.length);
  for (const [k, count] of heldOutCounts(countClasses(dataset), share).entries()) {
    for (let rank = 0; rank < count; rank++) partOf[rows[offsets[k] + rank]] = 1;
  }
  return partOf;
}

/** The class and group of each row of a set, in its order. */
type RowKeys = { labels: Int32Array; classCount: number; groups?: Int32Array };

const gatherKeys = (dataset: Dataset): RowKeys => ({
  labels: gatherLabels(dataset),
  classCount: dataset.classes.length,
  groups: dataset.groups && gather(dataset.groups, dataset.rows),
});

/** Gives whole groups, in random order, each to the part that is furthest behind its share of that group's classes. */
function assignGrouped(
  { labels, classCount }: RowKeys,
  groupOf: Int32Array,
  shares: number[],
  seed: number,
): Uint8Array {
  const totals = bincount(labels, classCount);
  const groupCount = groupOf.reduce((most, group) => Math.max(most, group), 0) + 1;
  const { rows, offsets } = shuffleGroups(groupOf, groupCount, seed);
  const assigned = shares.map(() => new Int32Array(totals.length));
  const own = new Int32Array(totals.length);
  const partOf = new Uint8Array(rows.length);
  for (const group of new Random(seed).shuffle(sequence(groupCount))) {
    const members = rows.subarray(offsets[group], offsets[group + 1]);
    for (const row of members) own[labels[row]]++;
    const fullness = shares.map((share, part) =>
      members.reduce((sum, row) => {
        const k = labels[row];
        return sum + (assigned[part][k] + own[k] / 2) / (share * totals[k] ** 2);
      }, 0),
    );
    const part = fullness.indexOf(Math.min(...fullness));
    for (const row of members) {
      partOf[row] = part;
      assigned[part][labels[row]]++;
      own[labels[row]] = 0;
    }
  }
  return partOf;
}

function splitAt(dataset: Dataset, partOf: Uint8Array, part: number): DatasetSplit {
  return {
    train: subset(dataset, (position) => partOf[position] !== part),
    test: subset(dataset, (position) => partOf[position] === part),
  };
}

/** Refuses classes that cannot have a row on each side of a hold-out. */
export function requireSplittable(classes: string[], counts: ArrayLike<number>): void {
  const tiny = classes.filter((_, k) => counts[k] < 2);
  if (tiny.length === 0) return;
  throw new InputError(
    `${formatList(tiny.map(quote))} ${tiny.length === 1 ? "has" : "have"} only one row, too few to split into ` +
      `training and test rows. Leave small genres out with \`minClassSize: 2\`, or pass \`holdout: 0\` or \`test\`.`,
  );
}

/** Gives each class that has no test row its smallest training group, unless that would empty a class in training. */
function fillEmptyClasses({ labels, classCount }: RowKeys, groupOf: Int32Array, isHeld: Uint8Array): void {
  const countRows = (test: (row: number) => boolean): Int32Array =>
    bincount(
      labels.filter((_, row) => test(row)),
      classCount,
    );
  const sizes = bincount(groupOf, groupOf.reduce((most, group) => Math.max(most, group), 0) + 1);
  let held = countRows((row) => isHeld[row] === 1);
  for (let k = 0; k < classCount; k++) {
    const own = held[k] > 0 ? [] : [...new Set(groupOf.filter((_, row) => labels[row] === k))];
    if (own.length < 2) continue;
    const smallest = own.reduce((best, group) => (sizes[group] < sizes[best] ? group : best));
    const left = countRows((row) => !isHeld[row] && groupOf[row] !== smallest);
    if (labels.some((label, row) => groupOf[row] === smallest && left[label] === 0)) continue;
    groupOf.forEach((group, row) => (isHeld[row] |= Number(group === smallest)));
    held = countRows((row) => isHeld[row] === 1);
  }
}

/** Holds out `share` of each class, as nearly as whole groups allow. With few groups a side may be empty. */
export function splitRows(dataset: Dataset, share: number, seed: number): DatasetSplit {
  const keys = gatherKeys(dataset);
  if (!keys.groups) return splitAt(dataset, assignStratified(dataset, share, seed), 1);
  const isHeld = assignGrouped(keys, keys.groups, [1 - share, share], seed);
  fillEmptyClasses(keys, keys.groups, isHeld);
  return splitAt(dataset, isHeld, 1);
}

export function holdOut(dataset: Dataset, share: number, seed: number): DatasetSplit {
  if (!dataset.labelSets) requireSplittable(dataset.classes, countClasses(dataset));
  const split = splitRows(dataset, share, seed);
  if (split.train.rows.length > 0 && split.test.rows.length > 0) return split;
  throw new InputError(
    "The groups are too few to hold any out without taking a whole genre from training. " +
      "Group by a column with more values, or change `holdout`.",
  );
}

/** Each row's fold. */
export function assignRowsToFolds(keys: RowKeys, folds: number, seed: number): Uint8Array {
  return keys.groups
    ? assignGrouped(keys, keys.groups, new Array<number>(folds).fill(1 / folds), seed)
    : assignFolds(keys.labels, keys.classCount, folds, seed);
}

/** Each fold as the test part, with the others as the training part. Few groups may fill only `minFolds` of them. */
export function splitIntoFolds(
  dataset: Dataset,
  folds: number,
  seed: number,
  minFolds = folds,
): DatasetSplit[] {
  const foldOf = assignRowsToFolds(gatherKeys(dataset), folds, seed);
  const splits = Array.from({ length: folds }, (_, fold) => splitAt(dataset, foldOf, fold)).filter(
    ({ train, test }) => train.rows.length > 0 && test.rows.length > 0,
  );
  if (splits.length >= minFolds) return splits;
  throw new InputError(
    `${dataset.groups ? "The groups" : pluralize(dataset.rows.length, "training row")} are too few for ` +
      `${minFolds} folds of cross-validation. Use more data or fewer folds.`,
  );
}

/** A stratified sample of about `size` rows; the set itself if it has no more. */
export function sampleRows(dataset: Dataset, size: number, seed: number): Dataset {
  if (dataset.rows.length <= size) return dataset;
  return splitAt(dataset, assignStratified(dataset, size / dataset.rows.length, seed), 1).test;
}
