// How well unplayed songs are ranked among themselves, by the metrics that played songs are judged by.
import { alignedMatrix, denseRow } from "../../compute/dense.js";
import { getRow, type SparseMatrix } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import type { IdIndex } from "../../core/id-index.js";
import { gather, sequence, sharedArray } from "../../core/memory.js";
import { ndcgAt } from "../../metrics/ranking.js";
import { addTerms, applyTerms, type ContentTerms } from "../content/scores.js";
import type { Split } from "../data/hold-out.js";
import { positionsWhere } from "../data/numbering.js";
import { allocateMatrix, select } from "../data/select.js";
import type { UserSampling } from "../evaluate/cases.js";
import { type EvalSet, buildEvalSet, scoreEvalSet } from "../evaluate/evaluate.js";
import { createModelRanker, type Ranker } from "../evaluate/rankers.js";
import { createScorer, type FittedModel, withItemFactors } from "../fitted.js";
import type { Feedback, Listener } from "../models/kind.js";
import { placedCount, playedCount, type RecommenderState, scoredCount, toFittedModel } from "../state.js";
import type { UnplayedEvaluation } from "./result.js";

const K = 10;
/** A test table with fewer unplayed songs than a list is long says nothing about ranking them. */
export const MIN_TEST_SONGS = 10;
/** Content is scored on this thread, so fewer users are evaluated by default. */
const CONTENT_USERS = 5000;

/** `test` has a row for each of the model's users, and a column for each song to rank. Nobody has heard any. */
export function buildUnplayedEvalSet(
  feedback: Feedback,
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

/** `base` has the songs to rank as its items. `songs` are their positions for `content`: by default, its first. */
type UnplayedScorers = { feedback: Feedback; base?: FittedModel; content?: ContentTerms; songs?: Int32Array };

function createContentRanker({ feedback, base, content, songs }: UnplayedScorers, count: number): Ranker {
  const scorer = base && createScorer(base);
  const positions = songs ?? sequence(count).map((song) => song + feedback.matrix.columns);
  function scoreItems({ user = 0 }: Listener, out: Float32Array): void {
    // The evaluation's own histories are empty, so that it excludes no song.
    const history = getRow(feedback.matrix, user);
    if (scorer) scorer.scoreItems({ user, history }, out);
    const terms = applyTerms(content, history);
    for (let at = 0; at < count; at++) out[at] = addTerms(terms, positions[at], scorer ? out[at] : 0);
  }
  return createModelRanker({ scoreItems, scoreUsers: () => undefined }, count);
}

export async function evaluateUnplayed(
  scorers: UnplayedScorers,
  { test, method }: { test: SparseMatrix; method: UnplayedEvaluation["method"] },
  { evalUsers, seed }: UserSampling,
  control: Control,
): Promise<UnplayedEvaluation> {
  const { feedback, base, content } = scorers;
  const sampling = { evalUsers: evalUsers ?? (content && CONTENT_USERS), seed };
  const evalSet = await buildUnplayedEvalSet(feedback, test, sampling, control);
  const { metrics, intervals } = await scoreEvalSet(
    base && !content ? base : createContentRanker(scorers, test.columns),
    evalSet,
    { metrics: [`ndcg@${K}`, "auroc"] },
    control,
  );
  const chance = { "ndcg@10": chanceNdcg(evalSet), auroc: 0.5 };
  return { method, songs: test.columns, users: evalSet.users.length, metrics, intervals, chance };
}

/** The columns of a test table that are unplayed songs, and each one's position among those. */
function findUnplayedColumns(
  { train, test, itemAt }: Split,
  positionOf: (id: string) => number,
): { columns: Int32Array; positions: Int32Array } {
  const all = sequence(test.columns).map((column) =>
    column < train.columns ? -1 : positionOf(itemAt(column)),
  );
  const columns = positionsWhere(all.length, (column) => all[column] >= 0);
  return { columns, positions: gather(all, columns) };
}

/** Whether a test table holds enough of the `unplayed` songs to rank. */
export function hasTestSongs(split: Split | undefined, unplayed: IdIndex): boolean {
  if (split?.about.method !== "file") return false;
  return findUnplayedColumns(split, (id) => unplayed.indexOf(id)).columns.length >= MIN_TEST_SONGS;
}

/** Ranks the unplayed songs that a test table holds; undefined if it holds none that the model can score. */
export async function evaluateUnplayedOnSplit(
  { state, fitted, catalogue }: { state: RecommenderState; fitted: FittedModel; catalogue: { ids: IdIndex } },
  split: Split,
  sampling: UserSampling,
  control: Control,
): Promise<UnplayedEvaluation | undefined> {
  const played = playedCount(state);
  const scored = scoredCount(state);
  const { columns, positions } = findUnplayedColumns(split, (id) => {
    const song = catalogue.ids.indexOf(id);
    return song >= played && song < scored ? song : -1;
  });
  if (columns.length === 0) return undefined;
  // Ties go to the lower position, and the table's own order could give away which songs are played most.
  const order = sequence(columns.length).sort((a, b) => positions[a] - positions[b]);
  const songs = gather(positions, order);
  let base: FittedModel | undefined;
  if (state.unplayed) {
    const { factors, typicalUser } = state.unplayed;
    const width = typicalUser.length;
    const items = alignedMatrix(songs.length, width);
    songs.forEach(
      (song, at) =>
        song < placedCount(state) && items.set(denseRow(factors, width, song - played), at * width),
    );
    base = await withItemFactors(toFittedModel(state), items, control);
  }
  const test = await select(split.test, { columns: gather(columns, order) }, control);
  const scorers = { feedback: fitted.feedback, base, content: fitted.content?.unplayed, songs };
  return evaluateUnplayed(scorers, { test, method: "file" }, sampling, control);
}
