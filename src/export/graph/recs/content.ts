// The terms of recs/content/scores.ts as a graph.
import { isPersonal, SIGNALS, TYPICAL_LENGTH } from "../../../recs/content/model.js";
import type { ContentTerms, IndexedTerm } from "../../../recs/content/scores.js";
import type { Tensor } from "../graph.js";
import * as op from "../ops.js";
import type { HistoryInputs } from "./history-inputs.js";

/** Songs in no group are put in a spare last one, whose factor is 0. */
const withSpareGroup = ({ groupOf, sizes }: IndexedTerm, start: number, end: number): Int32Array =>
  groupOf.subarray(start, end).map((group) => (group < 0 ? sizes.length : group));

function findAffinities(
  { graph, items, itemCount }: HistoryInputs,
  weights: Tensor,
  term: IndexedTerm,
): Tensor {
  const { related, signal } = term;
  const size = term.sizes.length + 1;
  const groups = op.gather(graph.ints(withSpareGroup(term, 0, itemCount)), items);
  const own = op.scatter(groups, weights, size);
  const counted = SIGNALS[signal].countsOwn ? own : op.mul(own, 0);
  if (!related) return counted;

  // Each group's related groups are padded to one length, so that they can be gathered as rows.
  const width = SIGNALS[signal].related?.neighbours ?? 1;
  const targets = new Int32Array(size * width);
  const links = new Float32Array(size * width);
  for (let group = 0; group < related.rows; group++) {
    targets.set(related.indices.subarray(related.offsets[group], related.offsets[group + 1]), group * width);
    links.set(related.values.subarray(related.offsets[group], related.offsets[group + 1]), group * width);
  }
  const reached = op.reshape(op.gather(graph.ints(targets, [size, width]), groups), [-1]);
  const shares = op.mul(op.gather(graph.floats(links, [size, width]), groups), op.asColumn(weights));
  return op.add(counted, op.scatter(reached, op.reshape(shares, [-1]), size));
}

/** Adds the terms to `base`, which holds the scores of `count` songs from the first that `content` is for. */
export function addContent(
  history: HistoryInputs,
  { terms, first }: ContentTerms,
  base: Tensor,
  count: number,
): Tensor {
  const { graph } = history;
  const weights = op.clip(history.values, 0, 1);
  const length = op.div(op.maximum(op.sum(weights), 1), TYPICAL_LENGTH);
  return terms.reduce((scores, term) => {
    const factors = new Float32Array(term.groupFactors.length + 1);
    factors.set(term.groupFactors);
    let byGroup = op.mul(graph.floats(factors), op.pow(length, term.lengthPower));
    if (isPersonal(term.signal)) {
      const affinities = findAffinities(history, weights, term);
      byGroup = op.mul(byGroup, op.mul(op.sign(affinities), op.pow(affinities, term.affinityPower)));
    }
    const bySong = op.gather(byGroup, graph.ints(withSpareGroup(term, first, first + count)));
    return op.add(scores, term.songFactors ? op.mul(bySong, graph.floats(term.songFactors.values)) : bySong);
  }, base);
}
