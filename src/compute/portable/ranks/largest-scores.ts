/** Whether position `a` ranks below position `b`. A tie goes to the lower position. */
const isBelow = (scores: Float32Array, a: number, b: number): boolean =>
  scores[a] < scores[b] || (scores[a] === scores[b] && a > b);

/** Puts `position` at the root of a heap that has its worst entry there, and lets it sink to its place. */
function sink(heap: Int32Array, size: number, scores: Float32Array, position: number): void {
  let at = 0;
  for (let child = 1; child < size; child = 2 * at + 1) {
    if (child + 1 < size && isBelow(scores, heap[child + 1], heap[child])) child++;
    if (!isBelow(scores, heap[child], position)) break;
    heap[at] = heap[child];
    at = child;
  }
  heap[at] = position;
}

function rise(heap: Int32Array, size: number, scores: Float32Array, position: number): void {
  let at = size;
  for (; at > 0 && isBelow(scores, position, heap[(at - 1) >> 1]); at = (at - 1) >> 1) {
    heap[at] = heap[(at - 1) >> 1];
  }
  heap[at] = position;
}

/** Fills `out` with the positions of the largest scores, largest first, and counts them. −∞ and NaN are never chosen. */
export function largestScores({ scores, out: heap }: { scores: Float32Array; out: Int32Array }): number {
  let [size, at] = [0, 0];
  for (; at < scores.length && size < heap.length; at++) {
    if (scores[at] > -Infinity) rise(heap, size++, scores, at);
  }
  for (let least = size > 0 ? scores[heap[0]] : Infinity; at < scores.length; at++) {
    if (!(scores[at] > least)) continue;
    sink(heap, size, scores, at);
    least = scores[heap[0]];
  }
  for (let last = size - 1; last > 0; last--) {
    const worst = heap[0];
    sink(heap, last, scores, heap[last]);
    heap[last] = worst;
  }
  return size;
}
