import type { Grid } from "../../tuning/grid.js";

const knnGrid: Grid = { neighbours: [50, 200], power: [1, 2], shrinkage: [0, 30] };

// ALS's reg for plays is left to its default, which follows the data's size as no fixed list could.
const forPlays = new Map<string, Grid>([
  ["als", { factors: [64, 128], alpha: [10, 33, 100], confidence: ["log", "binary"] }],
  ["ease", { reg: [15, 40, 120], novelty: [0, 0.15, 0.3] }],
  ["item-knn", knnGrid],
  ["user-knn", knnGrid],
]);

const forRatings = new Map<string, Grid>([
  ["als", { factors: [14, 30, 62], reg: [0.7, 1.4, 2.8] }],
  ["item-knn", knnGrid],
  ["user-knn", knnGrid],
  ["popular", { damping: [1, 3, 5, 10, 25] }],
]);

/** What `tune` tries when it is given no grid. It is empty for a model with nothing to tune. */
export function defaultGrid(name: string, explicit: boolean): Grid {
  return (explicit ? forRatings : forPlays).get(name) ?? {};
}
