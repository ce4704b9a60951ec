// What people like you have heard: score(u, j) = Σᵥ similarity(u, v)^power · x(v, j), over u's nearest users v.
import { getRow, type SparseMatrix, type SparseRow } from "../../../compute/sparse.js";
import { computeSum } from "../../../core/sums.js";
import { WORK_RATES } from "../../../tuning/work-rates.js";
import { defineModel, type Listener } from "../kind.js";
import { searchCountPower, searchNovelty, type ValueTransform, transformRow } from "../transform.js";
import { findEntry } from "../sparse-algebra.js";
import { estimateNeighbourSearch, fitNeighbours, knnGrid, knnOptions, searchFrom } from "./fit.js";
import { type Product, createProductScorer, createRatingScorer } from "./product.js";
import {
  findNeighbours,
  type NeighbourOptions,
  createSimilarityQueries,
  type SimilaritySpace,
} from "./similarity.js";

const options = knnOptions({
  neighbours: 100,
  power: 1.5,
  shrinkage: 10,
  rarity: 0,
  novelty: 0.15,
  priorWeight: 0.1,
});

/** Past this many steps, a fit would dwarf those of the other models. */
const MAX_SEARCHED_PAIRS = 2e10;

type UserKnnState = {
  signal: ValueTransform;
  /** Where a new listener's neighbours are looked for. */
  space: SimilaritySpace;
  selection: NeighbourOptions;
  nearest: SparseMatrix;
  /** For each entry of the training matrix, what it adds to that song's score for a neighbour of weight 1. */
  votes: Float32Array;
  priorWeight: number;
};

/** A neighbour's vote is shared among the songs in common, by each one's part in the inner product. */
function shareVotes(
  state: UserKnnState,
  own: SparseRow,
  neighbours: SparseRow,
  votes: (number | undefined)[],
): Float32Array {
  const { coordinates, weights } = state.space;
  const shares = new Float32Array(own.indices.length);
  let support = state.priorWeight;
  for (const [at, vote] of votes.entries()) {
    if (vote === undefined) continue;
    const parts = Array.from(
      own.indices,
      (item, heard) =>
        weights[item] * own.values[heard] * (findEntry(coordinates, item, neighbours.indices[at]) ?? 0),
    );
    const dot = computeSum(parts);
    if (dot > 0)
      parts.forEach((part, heard) => (shares[heard] += (neighbours.values[at] * vote * part) / dot));
    support += neighbours.values[at];
  }
  return state.signal.baseline ? shares.map((share) => share / support) : shares;
}

export const userKnn = defineModel({
  name: "user-knn",
  options,
  async fit(feedback, settings, _seed, control) {
    const selection = { neighbours: settings.neighbours, power: settings.power };
    const { points, ...found } = await fitNeighbours({ of: "user", feedback, settings }, control);
    return { state: { ...found, selection, votes: points.values, priorWeight: settings.priorWeight } };
  },
  scorer(state: UserKnnState, { matrix }) {
    const { signal, space, nearest, priorWeight } = state;
    const { baseline } = signal;
    const leftRow = ({ user, history }: Listener): SparseRow =>
      user === undefined
        ? findNeighbours(space, transformRow(signal, history), state.selection)
        : getRow(nearest, user);
    const right = { ...matrix, values: state.votes };
    const product: Product = { left: () => nearest, leftRow, right, similarities: "left" };
    return {
      ...(baseline
        ? createRatingScorer(product, { baseline, priorWeight, ratings: matrix })
        : createProductScorer(product)),
      ...createSimilarityQueries(signal, matrix, space.measure),
      explain(listener, item) {
        const neighbours = leftRow(listener);
        const votes = Array.from(neighbours.indices, (neighbour) => findEntry(right, neighbour, item));
        return shareVotes(state, transformRow(signal, listener.history), neighbours, votes);
      },
    };
  },
  grid: knnGrid,
  searchSpace: ({ explicit, hasCounts, userPairs }) => ({
    dimensions: explicit
      ? searchFrom({ priorWeight: 0.1, power: 1.5, shrinkage: 10, neighbours: 100, rarity: 0 })
      : [
          ...searchCountPower(hasCounts),
          ...searchFrom({ rarity: 0, power: 1.5 }),
          searchNovelty(0.15),
          ...searchFrom({ neighbours: 100 }),
        ],
    estimateWork: ({ neighbours }, data) => ({
      fit: estimateNeighbourSearch(data.users, data.userPairs, neighbours),
      list:
        WORK_RATES.listSong * data.items +
        (WORK_RATES.listSparseWeight * neighbours * data.entries) / data.users,
    }),
    isTooSlow: userPairs > MAX_SEARCHED_PAIRS,
  }),
});
