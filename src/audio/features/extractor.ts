/** The name of a way to turn sound into numbers. */
export type ExtractorName = "standard" | "gtzan" | "musicnn";

/**
 * Turns mono samples (full scale is ±1) at the extractor's rate into one finite number for each of its
 * `columns`, followed by one for each of its `tags`. The samples are left unchanged.
 */
export type Extract = (samples: Float32Array) => Float32Array;

/** A way to turn sound into a row of numbers. */
export interface Extractor {
  name: string;
  /** Saved models and caches depend on the output, so any change to it needs a new version. */
  version: number;
  /** Samples a second that it must be given. */
  sampleRate: number;
  /** No two extractors share a column name. */
  columns: readonly string[];
  /** Columns meant for people, such as key and loudness. Models and similarity should leave them out. */
  descriptiveColumns: readonly string[];
  /** Tags that it scores from 0 to 1. */
  tags: readonly string[];
  /**
   * Finds and checks pretrained weights, so that a job without them fails before it starts.
   *
   * @param path - The user's `weights` option, if any.
   * @returns The path to hand to {@link Extractor.load}.
   * @throws {@link InputError} if they are missing or damaged.
   */
  findWeights?: (path?: string) => Promise<string>;
  /** Prepares the extractor on the calling thread. Later calls reuse that work. */
  load: (weights?: string) => Promise<Extract>;
}
