// The exact best played songs by dot product plus content, without scoring every song. This is MaxScore (Turtle and
// Flood, 1995). Given the best songs by dot product alone, any other song has a dot product no higher than the last
// of them. So it can enter the list only if its content terms make up the gap, and whole groups can be passed over.
import { kernels } from "../../compute/kernels.js";
import type { SparseRow } from "../../compute/sparse.js";
import type { PartialList } from "../../lists/queries.js";
import { passesFilter, type Ranked } from "../../lists/ranking.js";
import { addTerms, applyTerms, type ContentTerms, type ListenerTerm } from "./scores.js";

/** Covers the rounding of the sums. */
const SLACK = 1e-5;
/** Each batch of candidates raises the score that the next must beat. Up to this size, the kernel rounds them all alike. */
const BATCH = 24;

const batch = new Int32Array(BATCH);
const products = new Float32Array(BATCH);

/** A song has been seen in the present search if its mark is `search`. */
let marks = new Float64Array(0);
let search = 0;

const boundGroup = ({ term, byGroup }: ListenerTerm, group: number): number =>
  byGroup.values[group] * (term.songFactors?.largest[group] ?? 1);

function boundTerm(term: ListenerTerm): number {
  const { groups, count } = term.byGroup;
  let most = 0;
  for (let at = 0; at < count; at++) most = Math.max(most, boundGroup(term, groups[at]));
  return most;
}

/** The `k` best songs by dot product plus content. */
export function rerankWithContent(
  content: ContentTerms,
  history: SparseRow,
  list: PartialList,
  k: number,
): Ranked {
  const { row, targets, best } = list;
  const last = Math.min(k, best.positions.length) - 1;
  const positions = new Int32Array(last + 1);
  const scores = new Float32Array(last + 1).fill(-Infinity);
  if (last < 0) return { positions, scores };
  const terms = applyTerms(content, history);
  const floor = best.scores[best.scores.length - 1];
  if (marks.length < targets.length / row.length) marks = new Float64Array(targets.length / row.length);
  search++;
  let waiting = 0;
  let gap = -Infinity;

  function insert(song: number, score: number): void {
    let place = last + 1;
    while (
      place > 0 &&
      (scores[place - 1] < score || (scores[place - 1] === score && positions[place - 1] > song))
    )
      place--;
    if (place > last) return;
    for (let at = last; at > place; at--) {
      positions[at] = positions[at - 1];
      scores[at] = scores[at - 1];
    }
    positions[place] = song;
    scores[place] = score;
  }

  function scoreWaiting(): void {
    if (waiting === 0) return;
    const queryRows = batch.subarray(0, waiting);
    const out = products.subarray(0, waiting);
    kernels().dotProducts({
      queries: targets,
      queryRows,
      targets: row,
      targetCount: 1,
      width: row.length,
      out,
    });
    for (let at = 0; at < waiting; at++) insert(batch[at], addTerms(terms, batch[at], products[at]));
    waiting = 0;
    gap = scores[last] - floor - SLACK * (Math.abs(scores[last]) + Math.abs(floor));
  }

  function enqueue(song: number): void {
    marks[song] = search;
    batch[waiting++] = song;
    if (waiting === BATCH) scoreWaiting();
  }

  for (const song of best.positions) enqueue(song);
  // Small groups come first. They raise the score to beat, so that large ones such as genres can be passed over.
  const ordered = terms.toSorted((a, b) => b.term.sizes.length - a.term.sizes.length);
  const bounds = ordered.map((term, at) => (at === 0 ? 0 : boundTerm(term)));
  ordered.forEach((term, at) => {
    const { offsets, members, sizes } = term.term;
    const { groups, count } = term.byGroup;
    // A song that an earlier term adds to has been scored or ruled out already.
    const later = bounds.slice(at + 1).reduce((sum, bound) => sum + bound, 0);
    scoreWaiting();
    for (let each = 0; each < count; each++) {
      const group = groups[each];
      if (boundGroup(term, group) + later < gap) continue;
      for (let place = offsets[group], end = place + sizes[group]; place < end; place++) {
        const song = members[place];
        if (marks[song] !== search && addTerms(terms, song, 0) >= gap && passesFilter(list, song))
          enqueue(song);
      }
    }
  });
  scoreWaiting();
  return { positions, scores };
}
