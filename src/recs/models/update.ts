// Updating a model of any kind, and song-to-song weights in particular.
import { getRow, type SparseMatrix, type SparseRow } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { sharedArray } from "../../core/memory.js";
import { parseOptions, splitOptions } from "../../core/options.js";
import type { Stored } from "../../store/stored.js";
import { allocateMatrix, rowLength } from "../data/select.js";
import type { DataChange, Feedback, RecsModelKind } from "./kind.js";
import { NeighbourFinder, type NeighbourOptions, type SimilaritySpace } from "./neighbours/similarity.js";

/** Weights are fitted afresh once the data has grown by this share since their fit. */
const MAX_GROWTH = 0.2;

/** The model's own update, or else a fresh fit with the `options` that it was trained with. */
export async function updateModel(
  kind: RecsModelKind,
  state: Stored,
  feedback: Feedback,
  { options: saved, ...change }: Omit<DataChange, "getOptions"> & { options: object | undefined },
  control: Control,
): Promise<{ state: Stored; isRefit: boolean }> {
  function getOptions(): Record<string, unknown> {
    if (saved) return parseOptions(kind.options, splitOptions(kind.options, saved)[0]);
    throw new InputError(
      `This auto model was saved without the options of its ${kind.name} part, which an update needs. ` +
        "Train it once more; models saved from now on can be updated.",
    );
  }
  const updated = await kind.update?.(state, feedback, { ...change, getOptions }, control);
  if (updated !== undefined) return { state: updated, isRefit: false };
  return { state: (await kind.fit(feedback, getOptions(), change.seed, control)).state, isRefit: true };
}

/** Present on weights that have been updated: how many new entries they have taken in since their fit. */
export type Staleness = { newEntries?: number };

/**
 * The staleness after a change, or undefined if the weights must be fitted afresh. That includes any removal,
 * since the link between two rare songs can give their one listener away.
 */
export function ageWeights(
  { newEntries = 0 }: Staleness,
  change: DataChange,
  { matrix }: Feedback,
): Staleness | undefined {
  const total = newEntries + change.added.indices.length;
  const isStale = total > MAX_GROWTH * (matrix.indices.length - total);
  return change.removesUsers || isStale ? undefined : { newEntries: total };
}

/** For one new song, the weights `from` it to its neighbours, and `to` it from each of them. */
export type SongLinks = { neighbours: Int32Array; from: Float32Array; to: Float32Array };

/** The nearest neighbours of each song from `first` on. The space has a row of coordinates for each user. */
export function findNewNeighbours(
  space: SimilaritySpace,
  first: number,
  options: NeighbourOptions,
): SparseRow[] {
  const { rows, columns, offsets, indices, values } = space.coordinates;
  const songs = Array.from({ length: columns - first }, () => ({
    users: [] as number[],
    values: [] as number[],
  }));
  for (let user = 0; user < rows; user++) {
    for (let at = offsets[user + 1] - 1; at >= offsets[user] && indices[at] >= first; at--) {
      songs[indices[at] - first].users.push(user);
      songs[indices[at] - first].values.push(values[at]);
    }
  }
  const finder = new NeighbourFinder(space, options);
  return songs.map((song, at) =>
    finder.nearest(
      { indices: new Int32Array(song.users), values: new Float32Array(song.values) },
      first + at,
    ),
  );
}

/** The sparse weights with a row and a column for each new song. A weight of 0 is no link. */
export function appendLinks(weights: SparseMatrix, links: SongLinks[]): SparseMatrix {
  const first = weights.rows;
  const lengths = new Int32Array(first + links.length);
  for (let song = 0; song < first; song++) lengths[song] = rowLength(weights, song);
  const visitIncoming = (visit: (old: number, song: number, weight: number) => void): void =>
    links.forEach(({ neighbours, to }, song) => {
      for (let at = 0; at < to.length && neighbours[at] < first; at++)
        if (to[at] !== 0) visit(neighbours[at], first + song, to[at]);
    });
  links.forEach(({ neighbours }, song) => (lengths[first + song] = neighbours.length));
  visitIncoming((old) => lengths[old]++);

  const grown = allocateMatrix(lengths, lengths.length);
  const next = grown.offsets.slice();
  for (let song = 0; song < lengths.length; song++) {
    const link = song < first ? undefined : links[song - first];
    const { indices, values } = link
      ? { indices: link.neighbours, values: link.from }
      : getRow(weights, song);
    grown.indices.set(indices, next[song]);
    grown.values.set(values, next[song]);
    next[song] += indices.length;
  }
  visitIncoming((old, song, weight) => {
    grown.indices[next[old]] = song;
    grown.values[next[old]++] = weight;
  });
  return grown;
}

/** The same for a dense square of weights, `first` wide. */
export function appendDenseLinks(dense: Float32Array, first: number, links: SongLinks[]): Float32Array {
  const size = first + links.length;
  const grown = sharedArray(Float32Array, size ** 2);
  for (let song = 0; song < first; song++)
    grown.set(dense.subarray(song * first, (song + 1) * first), song * size);
  links.forEach(({ neighbours, from, to }, song) =>
    neighbours.forEach((other, at) => {
      grown[(first + song) * size + other] = from[at];
      grown[other * size + first + song] = to[at];
    }),
  );
  return grown;
}
