// What a split lets through: a feature that tells the class alone, and test rows that training has in effect seen.
import { kernels } from "../../compute/kernels.js";
import { Random } from "../../compute/random.js";
import { splitRange } from "../../compute/ranges.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { gather } from "../../core/memory.js";
import { formatCount, formatList, formatPercent, pluralize, quote } from "../../core/text.js";
import { shuffleGroups } from "../../tuning/folds.js";
import { type Dataset, gatherLabels } from "../data/dataset.js";
import { measureColumns } from "../../compute/moments.js";
import { toPoints } from "../models/svm/machine.js";
import type { LeakWarning } from "./warning.js";
import { computeSum } from "../../core/sums.js";

const SAMPLED_ROWS = 600;
const MIN_CLASS_ROWS = 5;
const MIN_ROWS = 30;
/** How much of the way from chance to a perfect score one feature may go before it is suspect. */
const MAX_SKILL = 0.9;

/** The accuracy of predicting each row's class from the rows with the same value, or else from the nearest one. */
function scoreFeature(values: Float32Array, labels: Int32Array): number {
  const filled = values.map((value) => (Number.isNaN(value) ? Infinity : value));
  const order = [...filled.keys()].sort(
    (a, b) => Number(filled[a] > filled[b]) - Number(filled[a] < filled[b]),
  );
  const gap = (a: number, b: number): number => Math.abs(filled[order[a]] - filled[order[b]]);
  let right = 0;
  for (let start = 0, end = 1; start < order.length; start = end++) {
    while (end < order.length && filled[order[end]] === filled[order[start]]) end++;
    if (end - start === 1) {
      const nearest = start === 0 || gap(start, end) < gap(start, start - 1) ? end : start - 1;
      right += Number(labels[order[nearest]] === labels[order[start]]);
      continue;
    }
    const counts = new Map<number, number>();
    for (const row of order.slice(start, end)) counts.set(labels[row], (counts.get(labels[row]) ?? 0) + 1);
    const [most, second = 0] = [...counts.values()].sort((a, b) => b - a);
    // Each row is predicted without itself, so its class must still lead.
    if (most - 1 > second) right += most;
  }
  return right / order.length;
}

export function findPredictiveFeatures(train: Dataset): LeakWarning[] {
  const { rows, offsets } = shuffleGroups(gatherLabels(train), train.classes.length, 0);
  const byClass = train.classes
    .map((_, k) => rows.subarray(offsets[k], offsets[k + 1]))
    .filter(({ length }) => length >= MIN_CLASS_ROWS);
  const perClass = Math.max(MIN_CLASS_ROWS, SAMPLED_ROWS / byClass.length);
  const parts = byClass.map((own) => [...gather(train.rows, own.subarray(0, perClass))]);
  const sample = parts.flat();
  if (byClass.length < 2 || sample.length < MIN_ROWS) return [];
  const chance = Math.max(...parts.map(({ length }) => length)) / sample.length;
  const labels = gather(train.labels, sample);
  const scores = train.columns.map((column) => scoreFeature(gather(column, sample), labels));
  const limit = chance + MAX_SKILL * (1 - chance);
  const columns = train.names.filter((_, j) => scores[j] >= limit);
  if (columns.length === 0) return [];
  const message =
    `${formatList(columns.map(quote), "or", 5)} alone gives the class of ${formatPercent(Math.max(...scores), 0)} ` +
    `of the training rows checked. If it was derived from the genre, leave it out with \`exclude\`.`;
  return [{ kind: "predictive feature", columns, isHandled: false, message }];
}

const CHECKED_TEST_ROWS = 300;
const MAX_TRAINING_ROWS = 30_000;
const MAX_TRAINING_VALUES = 2 ** 21;
/** A row's ordinary neighbours start at this rank, beyond the copies that it may have. */
const NEIGHBOUR_RANK = 20;
/** In fewer dimensions, unrelated rows often lie very close. */
const MIN_FEATURES = 3;
/** The share of honest rows that have a neighbour as close as a copy, by chance. */
const CHANCE_SHARE = 0.005;
/** Real collections hold a few duplicates, which move no score by much. */
const MIN_COPIED_SHARE = 0.05;
/** One copy's gain in accuracy has a deviation of about 0.5 at most. */
const MIN_Z_SCORE = 3;

/** For each of `queries`, the `count` nearest of `targets`, nearest first, in standardised features. */
function findNeighbours(
  train: Dataset,
  targets: Int32Array,
  test: Dataset,
  queries: Int32Array,
  count: number,
): { label: number; distance: number }[][] {
  const moments = measureColumns({ columns: train.columns, rows: targets });
  const standardise = ({ columns }: Dataset, rows: Int32Array): ReturnType<typeof toPoints> =>
    toPoints(
      moments.map(({ mean, deviation }, j) =>
        gather(columns[j], rows).map((value) => (deviation > 0 && (value - mean) / deviation) || 0),
      ),
      rows.map((_, at) => at),
    );
  const [left, right, width] = [standardise(test, queries), standardise(train, targets), moments.length];
  const measureDistance = (query: number, target: number): number => {
    let total = 0;
    for (let j = 0; j < width; j++)
      total += (left.values[query * width + j] - right.values[target * width + j]) ** 2;
    return Math.sqrt(total);
  };
  const out = new Float32Array(32 * targets.length);
  return splitRange(queries.length, 32).flatMap(({ start, end }) => {
    const queryRows = Int32Array.from({ length: end - start }, (_, at) => start + at);
    kernels().dotProducts({
      queries: left.values,
      queryRows,
      targets: right.values,
      targetCount: targets.length,
      width,
      out,
    });
    return Array.from(queryRows, (query, at) => {
      const nearest: { target: number; cost: number }[] = [];
      for (let target = 0, worst = Infinity; target < targets.length; target++) {
        const cost = right.norms[target] - 2 * out[at * targets.length + target];
        if (!(cost < worst)) continue;
        nearest.splice(nearest.findLastIndex((each) => each.cost <= cost) + 1, 0, { target, cost });
        if (nearest.length > count) worst = nearest.splice(count)[0].cost;
      }
      // The products lose the digits that tell a copy from a close neighbour, so the few are measured again.
      return nearest
        .map(({ target }) => ({
          label: train.labels[targets[target]],
          distance: measureDistance(query, target),
        }))
        .sort((a, b) => a.distance - b.distance);
    });
  });
}

/** The chance that two unrelated rows are equal, were the features independent. It is high on a coarse grid. */
function estimateTieChance(columns: Float32Array[], rows: Int32Array): number {
  return columns.reduce((chance, column) => {
    const counts = new Map<number, number>();
    for (const row of rows) counts.set(column[row], (counts.get(column[row]) ?? 0) + 1);
    return (chance * computeSum([...counts.values()].map((count) => count ** 2))) / rows.length ** 2;
  }, 1);
}

/**
 * A test row has a near copy where its nearest training row is far closer than its other neighbours. That alone
 * can come of correlated features, so the copies must also be exact, or know the class better than those others do.
 */
export function findNearCopies(train: Dataset, test: Dataset): LeakWarning[] {
  const random = new Random(0);
  const features = train.columns.length;
  const targets = random
    .shuffle(train.rows.slice())
    .slice(0, Math.min(MAX_TRAINING_ROWS, MAX_TRAINING_VALUES / features));
  const queries = random.shuffle(test.rows.slice()).slice(0, CHECKED_TEST_ROWS);
  if (features < MIN_FEATURES || targets.length < 2 * NEIGHBOUR_RANK) return [];
  const some = targets.subarray(0, 200);
  if (targets.length * estimateTieChance(train.columns, some) > CHANCE_SHARE) return [];
  // Correlated features on a grid tie far more often than that estimate.
  const isFineGrained = train.columns.some(
    (column) => new Set(gather(column, some)).size > 0.65 * some.length,
  );
  const maxRatio = Math.min(0.35, (CHANCE_SHARE / NEIGHBOUR_RANK) ** (1 / features));
  const copies = findNeighbours(train, targets, test, queries, NEIGHBOUR_RANK + 10).flatMap(
    (neighbours, at) => {
      const [nearest, ordinary] = [neighbours[0], neighbours.slice(NEIGHBOUR_RANK)];
      const ratio = nearest.distance / ordinary[0]?.distance;
      const label = test.labels[queries[at]];
      const usual = ordinary.filter((each) => each.label === label).length / ordinary.length;
      const isExact = isFineGrained && ratio < maxRatio / 10;
      return ratio < maxRatio ? [{ isExact, gain: Number(nearest.label === label) - usual }] : [];
    },
  );
  const needed = Math.max(3, (MIN_COPIED_SHARE * queries.length * targets.length) / train.rows.length);
  const gain = copies.reduce((total, copy) => total + copy.gain, 0);
  const isInformative = copies.length >= needed && gain > MIN_Z_SCORE * 0.5 * Math.sqrt(copies.length);
  if (!isInformative && copies.filter(({ isExact }) => isExact).length < needed) return [];
  const message =
    `${formatCount(copies.length)} of ${pluralize(queries.length, "test row")} checked have a near copy among the ` +
    `training rows, so the scores flatter the model. Remove duplicates, or keep related rows together with \`groupBy\`.`;
  return [{ kind: "near copies", columns: [], isHandled: false, message }];
}

export function inspectSplit({ train, test }: { train: Dataset; test?: Dataset }): LeakWarning[] {
  return [...findPredictiveFeatures(train), ...(test ? findNearCopies(train, test) : [])];
}

/** Both checks look at samples of a fixed size, so they cost little on a large table. */
export function checkSplit(
  train: Dataset,
  test: Dataset | undefined,
  control: Control,
): Promise<LeakWarning[]> {
  return runTask({ module: import.meta.url, run: inspectSplit }, { train, test }, control);
}
