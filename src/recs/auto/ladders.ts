// Where the search looks. On each route the options that matter most come first, and the costly ones late.
import type { Setting } from "../../tuning/grid.js";
import type { Ladder, Point } from "./climb.js";

export type Family = {
  model: string;
  route: Ladder[];
  /** The model's options at a point, where they are not simply the point. */
  optionsAt?: (point: Point) => Point;
};

const ladder = (name: string, start: Setting, values: Setting[]): Ladder => ({ name, start, values });

const countPower = ladder("countPower", 0, [0, 1, 2]);
const shrinkage = ladder("shrinkage", 10, [0, 3, 10, 30, 100, 300]);
const novelty = (start: number): Ladder => ladder("novelty", start, [-0.3, -0.15, 0, 0.15, 0.3, 0.45]);
const rarity = (start: number): Ladder => ladder("rarity", start, [0, 0.5, 1]);
const power = (start: number): Ladder => ladder("power", start, [0.5, 1, 1.5, 2, 3, 4]);
const neighbours = (start: number): Ladder => ladder("neighbours", start, [20, 50, 100, 200, 500, 1000]);
const priorWeight = (start: number): Ladder =>
  ladder("priorWeight", start, [0.003, 0.01, 0.03, 0.1, 0.3, 1, 3]);

// Good values of ALS's reg rise with alpha, so steps in either alone would stall on the ridge between them.
const regPerAlpha = ladder(
  "regPerAlpha",
  3e-4,
  [1e-5, 3e-5, 7e-5, 1.5e-4, 3e-4, 4.5e-4, 6.5e-4, 9e-4, 1.5e-3, 3e-3],
);
const ratingReg = ladder("reg", 14, [0.3, 1, 3, 5, 7, 10, 14, 20, 30, 60, 150, 500]);

const forPlays: Family[] = [
  {
    model: "als",
    route: [
      ladder("confidence", "log", ["linear", "bm25", "log", "binary"]),
      regPerAlpha,
      ladder("alpha", 33, [1, 3, 10, 33, 100, 300]),
      regPerAlpha,
      ladder("factors", 64, [16, 32, 64, 128, 256]),
    ],
    optionsAt: ({ regPerAlpha: ratio, ...rest }) => ({
      ...rest,
      regExponent: 1,
      reg: Number((Number(ratio) * Number(rest.alpha)).toPrecision(2)),
    }),
  },
  {
    model: "ease",
    route: [
      countPower,
      ladder("reg", 40, [1, 5, 15, 40, 120, 400, 1200]),
      ladder("popularityReg", 1, [0, 0.3, 1, 3, 10]),
      novelty(0.15),
    ],
  },
  { model: "item-knn", route: [countPower, shrinkage, rarity(0.5), power(1), novelty(0), neighbours(200)] },
  {
    model: "user-knn",
    route: [countPower, rarity(0), power(1.5), novelty(0.15), shrinkage, neighbours(100)],
  },
  { model: "popular", route: [] },
];

const forRatings: Family[] = [
  {
    model: "als",
    route: [ratingReg, ladder("factors", 30, [6, 14, 30, 62, 126]), ratingReg],
    optionsAt: (point) => ({ ...point, regExponent: 0 }),
  },
  { model: "item-knn", route: [priorWeight(0.3), shrinkage, power(1), rarity(0.5), neighbours(500)] },
  { model: "user-knn", route: [priorWeight(0.1), power(1.5), shrinkage, neighbours(100), rarity(0)] },
  { model: "popular", route: [ladder("damping", 5, [1, 3, 5, 10, 25])] },
];

export const familiesFor = (explicit: boolean): Family[] => (explicit ? forRatings : forPlays);
