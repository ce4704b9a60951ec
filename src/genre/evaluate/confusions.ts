// Why a classifier confuses two genres: the features that part them best, and its surest mistakes.
import { runTask } from "../../compute/tasks.js";
import { type Control, silenceCallbacks } from "../../core/control.js";
import { gather } from "../../core/memory.js";
import type { FeatureRows } from "../../io/readers/features.js";
import { countConfusion, findMostConfused } from "../../metrics/confusion.js";
import { areaUnderRoc, countByThreshold } from "../../metrics/roc.js";
import { type Dataset, gatherLabels, subset } from "../data/dataset.js";
import { describeRow, type RowName } from "../data/row-names.js";
import { sampleRows } from "../data/split.js";
import { decide } from "../decision.js";
import { predictProbabilities, usedColumns } from "../predict.js";
import type { ClassifierState } from "../state.js";

/** How one feature is distributed in each of two genres. */
export interface SeparatingFeature {
  feature: string;
  /** Of this feature alone: from 0.5, where it tells nothing, to 1, where the genres do not overlap. */
  auroc: number;
  /** For each genre. */
  medians: number[];
  /** Of equal bins over the middle 98% of the values. The outer bins also count the values beyond them. */
  edges: number[];
  /** For each genre, the share of its rows in each bin. */
  shares: number[][];
}

/** Two genres that a classifier takes for each other. */
export interface GenreConfusion {
  genres: string[];
  /** The test rows of either that were taken for the other. */
  rows: number;
  /** Best first. */
  features: SeparatingFeature[];
  /** Surest first. `probability` is that of the predicted genre. */
  mistakes: (RowName & { actual: string; predicted: string; probability: number })[];
}

const PAIRS = 3;
const FEATURES = 2;
const MISTAKES = 5;
/** Distributions are drawn from a sample of at most this many rows of a pair. */
const MAX_ROWS = 5000;
const MAX_BINS = 20;

const quantile = (sorted: Float32Array, share: number): number =>
  sorted[Math.round(share * (sorted.length - 1))];

function buildHistograms(sides: Float32Array[]): Pick<SeparatingFeature, "medians" | "edges" | "shares"> {
  const all = Float32Array.from(sides.flatMap((side) => [...side])).sort();
  // A feature that is nearly always the same differs only in its extremes.
  const tail = quantile(all, 0.01) < quantile(all, 0.99) ? 0.01 : 0;
  const low = quantile(all, tail);
  const bins = Math.min(MAX_BINS, Math.ceil(Math.sqrt(all.length / 2)) + 1);
  const width = (quantile(all, 1 - tail) - low) / bins;
  const shares = sides.map((side) => {
    const counts = new Array<number>(bins).fill(0);
    for (const value of side) counts[Math.max(0, Math.min(bins - 1, Math.floor((value - low) / width)))]++;
    return counts.map((count) => count / side.length);
  });
  return {
    medians: sides.map((side) => quantile(side.toSorted(), 0.5)),
    edges: Array.from({ length: bins + 1 }, (_, at) => low + at * width),
    shares,
  };
}

/** Of the `used` columns, those that best tell class `pair[0]` from `pair[1]`, each by itself. */
export function findSeparatingFeatures(job: {
  data: Dataset;
  used: number[];
  pair: number[];
}): SeparatingFeature[] {
  const { data, used, pair } = job;
  const rowsOfPair = subset(data, (position) => pair.includes(data.labels[data.rows[position]]));
  const { rows, labels, columns, names } = sampleRows(rowsOfPair, MAX_ROWS, 0);
  const rowsBySide = pair.map((k) => rows.filter((row) => labels[row] === k));
  const scored = used.map((j) => {
    const sides = rowsBySide.map((own) => gather(columns[j], own).filter((value) => !Number.isNaN(value)));
    const isFirst = new Uint8Array(sides[0].length + sides[1].length).fill(1, 0, sides[0].length);
    const area = areaUnderRoc(countByThreshold([...sides[0], ...sides[1]], isFirst)) ?? 0.5;
    return { feature: names[j], auroc: Math.max(area, 1 - area), sides };
  });
  return scored
    .filter(({ auroc }) => auroc > 0.5)
    .sort((a, b) => b.auroc - a.auroc)
    .slice(0, FEATURES)
    .map(({ sides, ...feature }) => ({ ...feature, ...buildHistograms(sides) }));
}

/** The most confused pairs among `test`. Distributions come from `train` where there is one, since it is larger. */
export async function explainConfusions(
  state: ClassifierState,
  { test, table, train = test }: { test: Dataset; table: FeatureRows; train?: Dataset },
  control: Control,
): Promise<GenreConfusion[]> {
  const { classes } = state;
  const probabilities = await predictProbabilities(state, test.columns, test.rows, silenceCallbacks(control));
  const actual = gatherLabels(test);
  const predicted = decide(state.decision, probabilities);
  const getProbability = (at: number): number => probabilities[at * classes.length + predicted[at]];
  // A pair can be listed twice, once in each direction.
  const pairs = findMostConfused(countConfusion(actual, predicted, classes.length), classes, 2 * PAIRS)
    .map((pair) => [pair.actual, pair.predicted].map((name) => classes.indexOf(name)))
    .filter(([a, b], at, all) => !all.slice(0, at).some((pair) => pair.includes(a) && pair.includes(b)))
    .slice(0, PAIRS);
  const task = { module: import.meta.url, run: findSeparatingFeatures };
  const explainPair = async (pair: number[]): Promise<GenreConfusion> => {
    const wrong = [...actual.keys()]
      .filter(
        (at) => actual[at] !== predicted[at] && pair.includes(actual[at]) && pair.includes(predicted[at]),
      )
      .sort((a, b) => getProbability(b) - getProbability(a));
    return {
      genres: pair.map((k) => classes[k]),
      rows: wrong.length,
      features: await runTask(task, { data: train, used: usedColumns(state), pair }, control),
      mistakes: wrong.slice(0, MISTAKES).map((at) => ({
        ...describeRow(table, test.rows[at]),
        actual: classes[actual[at]],
        predicted: classes[predicted[at]],
        probability: getProbability(at),
      })),
    };
  };
  return Promise.all(pairs.map(explainPair));
}
