// How well placed songs are ranked among themselves, by the metrics that played songs are judged by.
import { alignedMatrix, denseRow } from "../../compute/dense.js";
import { getRow, type SparseMatrix } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import { IdIndex } from "../../core/id-index.js";
import { gather, sequence, sharedArray } from "../../core/memory.js";
import { ndcgAt } from "../../metrics/ranking.js";
import type { Split } from "../data/hold-out.js";
import { positionsWhere } from "../data/numbering.js";
import { allocateMatrix, select } from "../data/select.js";
import type { UserSampling } from "../evaluate/cases.js";
import { type EvalSet, buildEvalSet, scoreEvalSet } from "../evaluate/evaluate.js";
import { type FittedModel, getFactors, withItemFactors } from "../fitted.js";
import { playedCount, type RecommenderState, toFittedModel } from "../state.js";
import type { UnplayedEvaluation } from "./result.js";

const K = 10;

/** `test` has a row for each of the model's users, and a column for each song to rank. Nobody has heard any. */
export function buildUnplayedEvalSet(
  { feedback }: FittedModel,
  test: SparseMatrix,
  sampling: UserSampling,
  control: Control,
): Promise<EvalSet> {
  const matrix = allocateMatrix(sharedArray(Int32Array, feedback.matrix.rows), test.columns);
  return buildEvalSet({ matrix, explicit: feedback.explicit }, { test }, sampling, control);
}

/** In a random order each place holds a hit with probability |T| / songs, and NDCG is linear in the hits. */
function chanceNdcg({ data: { test, feedback }, users }: EvalSet): number | null {
  const places = Array.from({ length: Math.min(K, test.columns) }, (_, place) => place);
  const total = users.reduce((sum, user) => {
    const relevant = getRow(test, user).values.filter((value) => feedback.explicit || value > 0).length;
    return sum + (ndcgAt({ places, relevant }, K) * relevant) / test.columns;
  }, 0);
  return users.length > 0 ? total / users.length : null;
}

export async function evaluateUnplayed(
  { model, items }: { model: FittedModel; items: Float32Array },
  { test, method }: { test: SparseMatrix; method: UnplayedEvaluation["method"] },
  { evalUsers, seed }: UserSampling,
  control: Control,
): Promise<UnplayedEvaluation> {
  const evalSet = await buildUnplayedEvalSet(model, test, { evalUsers, seed }, control);
  const { metrics, intervals } = await scoreEvalSet(
    await withItemFactors(model, items, control),
    evalSet,
    { metrics: [`ndcg@${K}`, "auroc"] },
    control,
  );
  const chance = { "ndcg@10": chanceNdcg(evalSet), auroc: 0.5 };
  return { method, songs: test.columns, users: evalSet.users.length, metrics, intervals, chance };
}

/** The columns of a test table that are unplayed songs, and each one's position among those. */
export function findUnplayedColumns(
  { train, test, itemAt }: Split,
  positionOf: (id: string) => number,
): { columns: Int32Array; positions: Int32Array } {
  const all = sequence(test.columns).map((column) =>
    column < train.columns ? -1 : positionOf(itemAt(column)),
  );
  const columns = positionsWhere(all.length, (column) => all[column] >= 0);
  return { columns, positions: gather(all, columns) };
}

/** Ranks the unplayed songs that a test table holds; undefined if it holds none. */
export async function evaluateUnplayedOnSplit(
  state: RecommenderState,
  split: Split,
  sampling: UserSampling,
  control: Control,
): Promise<UnplayedEvaluation | undefined> {
  if (!state.unplayed) return undefined;
  const ids = IdIndex.unpack(state.items);
  const { columns, positions } = findUnplayedColumns(split, (id) => ids.indexOf(id) - playedCount(state));
  if (columns.length === 0) return undefined;
  const model = toFittedModel(state);
  const { factors } = state.unplayed;
  const { width } = getFactors(model);
  // Ties go to the lower position, and the table's own order could give away which songs are played most.
  const order = sequence(columns.length).sort((a, b) => positions[a] - positions[b]);
  const items = alignedMatrix(columns.length, width);
  order.forEach((song, at) => items.set(denseRow(factors, width, positions[song]), at * width));
  const test = await select(split.test, { columns: gather(columns, order) }, control);
  return evaluateUnplayed({ model, items }, { test, method: "file" }, sampling, control);
}
