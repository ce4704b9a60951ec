// Which groups of songs, such as artists, have the same listeners.
import { Random } from "../../compute/random.js";
import { getRow, type SparseMatrix, transpose } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sequence } from "../../core/memory.js";
import { rowLength } from "../data/select.js";
import { buildSpace, findAllNeighbours, type SimilaritySpace } from "../models/neighbours/similarity.js";
import { packRows, stackBatches } from "../models/sparse-algebra.js";
import type { Groups } from "./groups.js";
import { type CatalogueSignal, type ContentModel, SIGNALS } from "./model.js";

/** Users are sampled until they hold this many songs, or this many pairs of songs, which bounds the work. */
const SAMPLE = { songs: 2 ** 21, pairs: 2 ** 29 };
const MEASURE = { similarity: "cosine", shrinkage: 3, rarity: 0 } as const;

/** Describes each group by the users who play it. The root of the count keeps one fan from deciding everything. */
export function describeGroups({ matrix, groupOf, keys }: Groups & { matrix: SparseMatrix }): {
  space: SimilaritySpace;
  points: SparseMatrix;
} {
  const counts = new Float32Array(keys.length);
  const rows = [];
  let songs = 0;
  let pairs = 0;
  for (const user of new Random(0).shuffle(sequence(matrix.rows))) {
    if (songs > SAMPLE.songs || pairs > SAMPLE.pairs) break;
    const history = getRow(matrix, user);
    const played: number[] = [];
    history.indices.forEach((song, at) => {
      const group = groupOf[song];
      if (group >= 0 && history.values[at] > 0 && counts[group]++ === 0) played.push(group);
    });
    const indices = Int32Array.from(played).sort();
    const values = new Float32Array(indices.length).map((_, at) => Math.sqrt(counts[indices[at]]));
    rows.push({ indices, values });
    for (const group of played) counts[group] = 0;
    songs += rowLength(matrix, user);
    pairs += played.length ** 2;
  }
  const byUser = stackBatches([packRows(rows)], keys.length);
  return { space: buildSpace(byUser, MEASURE), points: transpose(byUser) };
}

/** The related groups that these signals need. `getGroups` numbers the songs as `matrix` does. */
export async function findRelatedGroups(
  signals: CatalogueSignal[],
  matrix: SparseMatrix,
  getGroups: (signal: CatalogueSignal) => Groups | undefined,
  control: Control,
): Promise<ContentModel["related"]> {
  const found: ContentModel["related"] = {};
  for (const signal of new Set(signals)) {
    const { grouping, related: selection, label } = SIGNALS[signal];
    const groups = selection && getGroups(signal);
    if (!groups?.keys.length || !selection) continue;
    const search = await runTask(
      { module: import.meta.url, run: describeGroups },
      { ...groups, matrix },
      control,
    );
    const weights = await findAllNeighbours({ ...search, selection }, control, `Comparing ${label}`);
    found[grouping] = { keys: groups.keys, weights };
  }
  return found;
}
