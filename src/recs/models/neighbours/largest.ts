/**
 * Keeps the `capacity` largest of the positive scores offered. Among equals, the lower position wins.
 * Unlike `largestOf`, it needs no pass over all positions: a point meets few of the others, in any order.
 */
export class TopKHeap {
  // A binary heap with the weakest entry at its root.
  private readonly positions: Int32Array;
  private readonly scores: Float64Array;
  private size = 0;
  /** No score below this can be kept. */
  floor = Number.MIN_VALUE;

  constructor(capacity: number) {
    this.positions = new Int32Array(capacity);
    this.scores = new Float64Array(capacity);
  }

  offer(position: number, score: number): void {
    const { positions, scores } = this;
    if (!(score >= this.floor)) return;
    if (this.size < positions.length) {
      positions[this.size] = position;
      scores[this.size++] = score;
      if (this.size < positions.length) return;
      for (let at = (this.size >> 1) - 1; at >= 0; at--) this.sink(at, positions[at], scores[at]);
    } else if (score > scores[0] || position < positions[0]) this.sink(0, position, score);
    this.floor = scores[0];
  }

  /** The positions kept, rising. It then starts afresh. */
  take(): Int32Array {
    const kept = this.positions.slice(0, this.size).sort();
    this.size = 0;
    this.floor = Number.MIN_VALUE;
    return kept;
  }

  private sink(at: number, position: number, score: number): void {
    const { positions, scores, size } = this;
    for (let child = 2 * at + 1; child < size; at = child, child = 2 * at + 1) {
      if (child + 1 < size && this.isWeaker(child + 1, positions[child], scores[child])) child++;
      if (!this.isWeaker(child, position, score)) break;
      positions[at] = positions[child];
      scores[at] = scores[child];
    }
    positions[at] = position;
    scores[at] = score;
  }

  private isWeaker(at: number, position: number, score: number): boolean {
    return this.scores[at] < score || (this.scores[at] === score && this.positions[at] > position);
  }
}
