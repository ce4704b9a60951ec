// Songs like the ones you have heard: score(u, j) = Σᵢ x(u, i) · similarity(i, j)^power, where j is among i's nearest.
import type { RecsModelKind } from "../kind.js";
import { type WeightTable, createWeightTableScorer } from "./weight-table.js";
import { fitNeighbours, knnOptions } from "./fit.js";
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

export const itemKnn: RecsModelKind<typeof options, ItemKnnState> = {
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
  scorer: (state, feedback) => ({
    ...createWeightTableScorer(state, feedback),
    ...createSimilarityQueries(state.signal, feedback.matrix, state.measure),
  }),
};
