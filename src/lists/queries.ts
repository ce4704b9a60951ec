// Songs for listeners and listeners for songs are one problem: each query ranks the targets not excluded for it.

/** One query's best targets by dot product alone, and all that went into choosing them. */
export interface PartialList {
  best: { positions: Int32Array; scores: Float32Array };
  row: Float32Array;
  targets: Float32Array;
  excluded: Int32Array;
  allowed?: Uint8Array;
}

/** What scores have besides their dot products. It is never negative. */
interface ScoreAdditions {
  addTo(query: number, scores: Float32Array): void;
  /** The `k` best targets by their whole scores. */
  rerank(query: number, list: PartialList, k: number): PartialList["best"];
}

export interface Queries {
  count: number;
  targetCount: number;
  /** In rising order. */
  excluded(query: number): Int32Array;
  /** `terms` hangs on the function, so that whatever replaces the scores drops it too. */
  score: ((query: number, out: Float32Array) => void) & { terms?: ScoreTerms };
  /** Present where scores are dot products. */
  factors?: {
    width: number;
    rowOf(query: number): Float32Array;
    targets: Float32Array;
    norms?: Float32Array;
    additions?: ScoreAdditions;
  };
}

/** Scores that are a dot product plus something else, whose best can be found without every dot product. */
export interface ScoreTerms {
  factors: NonNullable<Queries["factors"]>;
  scoreRest: (query: number, out: Float32Array) => void;
}

/** The same queries, with more targets excluded. `getMore` gives rising positions, where target 0 is `first`. */
export function excludeTargets(
  queries: Queries,
  getMore: (query: number) => Int32Array | undefined,
  first = 0,
): Queries {
  function excluded(query: number): Int32Array {
    const [own, more] = [queries.excluded(query), getMore(query)];
    if (!more?.length) return own;
    const all = new Int32Array(own.length + more.length);
    all.set(more.map((position) => position - first));
    all.set(own, more.length);
    return all
      .sort()
      .filter((target, at) => target >= 0 && target < queries.targetCount && target !== all[at - 1]);
  }
  return { ...queries, excluded };
}

/** The queries from `start` up to `end`. */
export function sliceQueries(queries: Queries, start: number, end: number): Queries {
  const { factors } = queries;
  const additions = factors?.additions;
  return {
    count: end - start,
    targetCount: queries.targetCount,
    excluded: (query) => queries.excluded(start + query),
    score: (query, out) => queries.score(start + query, out),
    factors: factors && {
      ...factors,
      rowOf: (query) => factors.rowOf(start + query),
      additions: additions && {
        addTo: (query, scores) => additions.addTo(start + query, scores),
        rerank: (query, list, k) => additions.rerank(start + query, list, k),
      },
    },
  };
}
