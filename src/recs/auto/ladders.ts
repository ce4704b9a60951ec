// Where the search looks. On each route the options that matter most come first, and the costly ones late.
import type { ParamValue } from "../../tuning/grid.js";
import { alsOptions } from "../models/als/options.js";
import { resolveAlsSettings } from "../models/als/rules.js";
import type { Feedback } from "../models/kind.js";
import type { SearchDimension, Params } from "./climb.js";

export type SearchSpace = {
  model: string;
  route: SearchDimension[];
  /** The model's options at a point, where they are not simply the point. */
  optionsAt?: (point: Params, feedback: Feedback) => Params;
};

const ladder = (name: string, start: ParamValue, values: ParamValue[]): SearchDimension => ({
  name,
  start,
  values,
});

const countPower = ladder("countPower", 0, [0, 1, 2]);
const shrinkage = ladder("shrinkage", 10, [0, 3, 10, 30, 100, 300]);
const novelty = (start: number): SearchDimension =>
  ladder("novelty", start, [-0.3, -0.15, 0, 0.15, 0.3, 0.45]);
const rarity = (start: number): SearchDimension => ladder("rarity", start, [0, 0.5, 1]);
const power = (start: number): SearchDimension => ladder("power", start, [0.5, 1, 1.5, 2, 3, 4]);
const neighbours = (start: number): SearchDimension =>
  ladder("neighbours", start, [20, 50, 100, 200, 500, 1000]);
const priorWeight = (start: number): SearchDimension =>
  ladder("priorWeight", start, [0.003, 0.01, 0.03, 0.1, 0.3, 1, 3]);

const regFactor = ladder("regFactor", 1, [0.1, 0.25, 0.5, 0.75, 1, 1.3, 1.7, 2.2, 3, 5, 10]);

/**
 * ALS's reg is searched as a multiple of its default, which follows alpha and the data's size.
 * So a step in alpha stays on the ridge of good settings, and what suits a sample carries over to the whole.
 */
function alsOptionsAt({ regFactor: multiple, ...options }: Params, { matrix, explicit }: Feedback): Params {
  const size = { users: matrix.rows, items: matrix.columns, entries: matrix.values.length };
  const { reg } = resolveAlsSettings(alsOptions.parse(options), explicit, size);
  return { ...options, reg: Number((Number(multiple) * reg).toPrecision(2)) };
}

/** A blend reads every song's factors for each user, which is slow once they outgrow the processor's cache. */
const MOST_SONGS_FOR_WIDEST = 25_000;

const forPlays = (songs: number): SearchSpace[] => [
  {
    model: "als",
    route: [
      ladder("confidence", "log", ["linear", "bm25", "log", "binary"]),
      regFactor,
      ladder("alpha", 33, [3, 10, 33, 100, 300]),
      ladder("factors", 64, [16, 32, 64, 128, ...(songs <= MOST_SONGS_FOR_WIDEST ? [256] : [])]),
      regFactor,
    ],
    optionsAt: alsOptionsAt,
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
  { model: "item-knn", route: [countPower, shrinkage, rarity(0.5), power(1), novelty(0)] },
  {
    model: "user-knn",
    route: [countPower, rarity(0), power(1.5), novelty(0.15), neighbours(100)],
  },
  { model: "popular", route: [] },
];

const forRatings: SearchSpace[] = [
  {
    model: "als",
    route: [regFactor, ladder("factors", 30, [6, 14, 30, 62, 126]), regFactor],
    optionsAt: alsOptionsAt,
  },
  { model: "item-knn", route: [priorWeight(0.3), shrinkage, power(1), rarity(0.5), neighbours(500)] },
  { model: "user-knn", route: [priorWeight(0.1), power(1.5), shrinkage, neighbours(100), rarity(0)] },
  { model: "popular", route: [ladder("damping", 5, [1, 3, 5, 10, 25])] },
];

export const listSearchSpaces = ({ matrix, explicit }: Feedback): SearchSpace[] =>
  explicit ? forRatings : forPlays(matrix.columns);
