import { TILE_ROWS } from "../../../compute/portable/linear/softmax-loss.js";
import { type Range, splitRange } from "../../../compute/ranges.js";
import { runKernel, runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { resizeArray, sharedArray } from "../../../core/memory.js";
import type { TrainingSet } from "../kind.js";

/** The weighted mean log loss at some coefficients, each class's intercept last. Writes its gradient. */
export type Loss = (coefficients: Float64Array, gradient: Float64Array) => Promise<number>;

/** Multiply-adds that outweigh a message to a worker. */
const WORK_PER_PART = 2 ** 24;
/** What a score's exponential costs, in columns. */
const SOFTMAX_COST = 16;
const MAX_PARTS = 32;

export function packTiles(input: Range & { columns: Float32Array[]; tiles: Float32Array }): void {
  const { columns, tiles, start, end } = input;
  for (let tile = start; tile < end; tile++) {
    let at = tile * (columns.length + 1) * TILE_ROWS;
    for (const column of columns) {
      tiles.set(column.subarray(tile * TILE_ROWS, (tile + 1) * TILE_ROWS), at);
      at += TILE_ROWS;
    }
    tiles.fill(1, at, at + TILE_ROWS);
  }
}

export async function createLoss(set: TrainingSet, control: Control): Promise<Loss> {
  const { columns, classCount: classes } = set;
  const width = columns.length + 1;
  const size = (classes === 2 ? 1 : classes) * width;
  const tileCount = Math.ceil(set.labels.length / TILE_ROWS);
  const tileWork = TILE_ROWS * classes * (width + SOFTMAX_COST);
  const parts = splitRange(tileCount, Math.max(WORK_PER_PART / tileWork, tileCount / MAX_PARTS));

  const tiles = sharedArray(Float32Array, tileCount * width * TILE_ROWS);
  const packings = parts.map((part) => ({ ...part, columns, tiles }));
  await runTasks({ module: import.meta.url, run: packTiles }, packings, control);
  const labels = resizeArray(set.labels, tileCount * TILE_ROWS);
  const weights = sharedArray(Float32Array, labels.length).fill(1, 0, set.labels.length);
  if (set.weights) weights.set(set.weights);
  const totalWeight = weights.reduce((total, weight) => total + weight, 0);

  const coefficients = sharedArray(Float32Array, size);
  const common = { tiles, width, labels, weights, classes, coefficients };
  const inputs = parts.map((part) => ({ ...common, ...part, gradient: sharedArray(Float64Array, size) }));
  return async (point, gradient) => {
    coefficients.set(point);
    const losses = await runKernel("softmaxLoss", inputs, control);
    gradient.fill(0);
    for (const { gradient: part } of inputs) {
      for (let at = 0; at < size; at++) gradient[at] += part[at] / totalWeight;
    }
    return losses.reduce((total, loss) => total + loss, 0) / totalWeight;
  };
}
