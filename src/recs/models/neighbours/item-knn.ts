// Songs like the ones you have heard: score(u, j) = Σᵢ x(u, i) · similarity(i, j)^power, where j is among i's nearest.
import { WORK_RATES } from "../../../tuning/work-rates.js";
import { defineModel } from "../kind.js";
import { searchCountPower, searchNovelty } from "../transform.js";
import { type WeightTable, createWeightTableScorer } from "./weight-table.js";
import { estimateNeighbourSearch, fitNeighbours, knnGrid, knnOptions, searchFrom } from "./fit.js";
import { type SimilarityMeasure, createSimilarityQueries } from "./similarity.js";

const options = knnOptions({
  neighbours: 200,
  power: 1,
  shrinkage: 10,
  rarity: 0.5,
  novelty: 0,
  priorWeight: 0.3,
});

type ItemKnnState = WeightTable & { measure: SimilarityMeasure };

export const itemKnn = defineModel({
  name: "item-knn",
  options,
  async fit(feedback, settings, _seed, control) {
    const {
      signal,
      space,
      nearest: weights,
    } = await fitNeighbours({ of: "item", feedback, settings }, control);
    return { state: { signal, weights, priorWeight: settings.priorWeight, measure: space.measure } };
  },
  scorer: (state: ItemKnnState, feedback) => ({
    ...createWeightTableScorer(state, feedback),
    ...createSimilarityQueries(state.signal, feedback.matrix, state.measure),
  }),
  grid: knnGrid,
  searchSpace: ({ explicit, hasCounts }) => ({
    dimensions: explicit
      ? searchFrom({ priorWeight: 0.3, shrinkage: 10, power: 1, rarity: 0.5, neighbours: 500 })
      : [
          ...searchCountPower(hasCounts),
          ...searchFrom({ shrinkage: 10, rarity: 0.5, power: 1 }),
          searchNovelty(0),
        ],
    estimateWork: ({ neighbours }, { users, items, entries, itemPairs }) => ({
      fit: estimateNeighbourSearch(items, itemPairs, neighbours),
      list: WORK_RATES.listSong * items + (WORK_RATES.listSparseWeight * neighbours * entries) / users,
    }),
  }),
  exportForm: "item-weights",
});
