// Chooses the columns that a model sees: none constant, and no pair too closely correlated.
import { z } from "zod";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { pluralize, formatCount } from "../../core/text.js";
import { crossProducts, MAX_CROSSED_COLUMNS } from "./cross-products.js";
import type { Dataset } from "./dataset.js";
import { type Moments, computeMoments, toScaling } from "../../compute/moments.js";

export const maxCorrelationOption = z
  .number()
  .min(0)
  .max(1)
  .default(0.7)
  .describe("drop features until no pair correlates above this; 1 keeps all, as audio does by default");

/** A feature that was left out, and why. */
export interface DroppedFeature {
  name: string;
  reason: "constant" | "empty" | "correlated";
  /** The features that it correlated with when it was dropped: the closest few, closest first. */
  correlatedWith: { name: string; correlation: number }[];
}

export interface FeatureSelection {
  /** Positions of the columns to use. */
  kept: number[];
  dropped: DroppedFeature[];
  /** For every column of the table. */
  moments: Moments[];
  /** Pearson's r between the columns that vary, row by row; absent when there was no limit to enforce. */
  correlations?: { names: string[]; values: Float64Array };
}

type FeatureColumns = Pick<Dataset, "names" | "columns" | "rows">;

const PARTNERS_SHOWN = 3;

const pick = <Value>(values: Value[], positions: number[]): Value[] => positions.map((j) => values[j]);

/** Pearson's r between each pair of `columns`, none of them constant. A missing value counts as the mean. */
async function correlationMatrix(
  columns: Float32Array[],
  rows: Int32Array,
  moments: Moments[],
  control: Control,
): Promise<Float64Array> {
  const size = columns.length;
  if (size > MAX_CROSSED_COLUMNS) {
    throw new InputError(
      `Correlations can be computed for ${formatCount(MAX_CROSSED_COLUMNS)} features, and there are ` +
        `${formatCount(size)}. Pass \`maxCorrelation: 1\`, or choose fewer with \`columns\`.`,
    );
  }
  const products = await crossProducts(columns, rows, toScaling(moments), control, "Correlating features");
  const norms = columns.map((_, j) => Math.sqrt(products[j * size + j]));
  return products.map((product, at) =>
    Math.max(-1, Math.min(1, product / (norms[Math.floor(at / size)] * norms[at % size]))),
  );
}

/**
 * Drops the column with the most partners above `limit` until none has any. Ties go to the one whose partners
 * are closest, then to the later one. Gives each dropped column with its partners at the time.
 */
export function dropCorrelated(
  correlations: Float64Array,
  size: number,
  limit: number,
): Map<number, number[]> {
  const closeness = (a: number, b: number): number => Math.abs(correlations[a * size + b]);
  const all = Array.from({ length: size }, (_, j) => j);
  const partners = all.map((a) => all.filter((b) => a !== b && closeness(a, b) > limit));
  const degrees = partners.map((list) => list.length);
  const strengths = partners.map((list, a) => list.reduce((total, b) => total + closeness(a, b), 0));
  const dropped = new Map<number, number[]>();
  const isWorse = (a: number, b: number): boolean =>
    degrees[a] === degrees[b] ? strengths[a] >= strengths[b] - 1e-9 : degrees[a] > degrees[b];
  for (;;) {
    const worst = all.reduce((sofar, a) => (isWorse(a, sofar) ? a : sofar));
    if (degrees[worst] === 0) break;
    const remaining = partners[worst].filter((b) => !dropped.has(b));
    for (const b of remaining) {
      degrees[b]--;
      strengths[b] -= closeness(worst, b);
    }
    degrees[worst] = 0;
    dropped.set(worst, remaining);
  }
  // A column whose partners have all gone since can come back.
  for (const a of [...dropped.keys()].reverse()) {
    if (partners[a].every((b) => dropped.has(b))) dropped.delete(a);
  }
  return dropped;
}

/** Chooses columns from their statistics. `correlate` gives the correlation matrix of those at some positions. */
export async function selectByMoments(
  { names, moments, rowCount }: { names: string[]; moments: Moments[]; rowCount: number },
  maxCorrelation: number,
  correlate: (varying: number[]) => Promise<Float64Array>,
): Promise<FeatureSelection> {
  const varying = names.flatMap((_, j) => (moments[j].deviation > 0 ? [j] : []));
  const flat = names.flatMap((name, j): DroppedFeature[] =>
    moments[j].deviation > 0
      ? []
      : [{ name, reason: moments[j].missing === rowCount ? "empty" : "constant", correlatedWith: [] }],
  );
  if (maxCorrelation >= 1 || varying.length < 2) return { kept: varying, dropped: flat, moments };

  const values = await correlate(varying);
  const partnersOf = dropCorrelated(values, varying.length, maxCorrelation);
  const correlated = [...partnersOf].map(([a, partners]): DroppedFeature => ({
    name: names[varying[a]],
    reason: "correlated",
    correlatedWith: partners
      .map((b) => ({ name: names[varying[b]], correlation: values[a * varying.length + b] }))
      .sort((x, y) => Math.abs(y.correlation) - Math.abs(x.correlation))
      .slice(0, PARTNERS_SHOWN),
  }));
  return {
    kept: varying.filter((_, a) => !partnersOf.has(a)),
    dropped: [...flat, ...correlated],
    moments,
    correlations: { names: pick(names, varying), values },
  };
}

/** Chooses columns by looking at the table's `rows` alone. */
export async function selectFeatures(
  { names, columns, rows }: FeatureColumns,
  maxCorrelation: number,
  control: Control,
): Promise<FeatureSelection> {
  const moments = await computeMoments(columns, rows, control);
  return selectByMoments({ names, moments, rowCount: rows.length }, maxCorrelation, (varying) =>
    correlationMatrix(pick(columns, varying), rows, pick(moments, varying), control),
  );
}

export function requireFeatures({ kept }: FeatureSelection, rowCount: number): void {
  if (kept.length > 0) return;
  throw new InputError(
    `No feature varies across the ${pluralize(rowCount, "training row")}, so there is nothing ` +
      `to learn from. Use more rows or other columns.`,
  );
}
