// Links new songs into item-knn's table, as a fit would. The links among the other songs stay as they are.
import { getRow } from "../../../compute/sparse.js";
import { runTask } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { fitBiases } from "../biases.js";
import type { DataChange, Feedback } from "../kind.js";
import { computeNoveltyScales, transformMatrix } from "../transform.js";
import { ageWeights, appendLinks, findNewNeighbours, type Staleness } from "../update.js";
import { buildSpace, type NeighbourOptions, type SimilarityMeasure } from "./similarity.js";
import type { WeightTable } from "./weight-table.js";

type State = WeightTable & Staleness & { measure: SimilarityMeasure };
type Options = NeighbourOptions & { novelty: number };

export function linkNewSongs({
  state,
  feedback,
  options,
}: {
  state: State;
  feedback: Feedback;
  options: Options;
}): State {
  const [{ matrix, explicit }, { weights }] = [feedback, state];
  const { baseline } = state.signal;
  const signal = { ...state.signal, baseline: baseline && fitBiases(matrix, baseline.damping) };
  if (matrix.columns === weights.rows) return { ...state, signal };
  const space = buildSpace(transformMatrix(signal, matrix), state.measure);
  const scales = computeNoveltyScales(matrix, explicit ? 0 : options.novelty);
  // A song whose row is full takes a new neighbour only if that beats its weakest.
  const floors = new Float32Array(matrix.columns).fill(NaN);
  function findFloor(song: number): number {
    const { indices, values } = getRow(weights, song);
    let floor = indices.length < options.neighbours ? 0 : Infinity;
    for (let at = 0; floor > 0 && at < values.length; at++)
      floor = Math.min(floor, values[at] / scales[indices[at]]);
    return floor;
  }
  const links = findNewNeighbours(space, weights.rows, options).map(({ indices, values }, song) => {
    const [from, to] = [new Float32Array(values.length), new Float32Array(values.length)];
    for (let at = 0; at < values.length; at++) {
      const other = indices[at];
      if (other < weights.rows && Number.isNaN(floors[other])) floors[other] = findFloor(other);
      from[at] = values[at] * scales[other];
      if (values[at] > floors[other]) to[at] = values[at] * scales[weights.rows + song];
    }
    return { neighbours: indices, from, to };
  });
  return { ...state, signal, weights: appendLinks(weights, links) };
}

export async function updateItemKnn(
  state: State,
  feedback: Feedback,
  change: DataChange,
  control: Control,
): Promise<State | undefined> {
  const staleness = ageWeights(state, change, feedback);
  if (!staleness) return undefined;
  const job = { state: { ...state, ...staleness }, feedback, options: change.getOptions() as Options };
  return runTask({ module: import.meta.url, run: linkNewSongs }, job, control);
}
