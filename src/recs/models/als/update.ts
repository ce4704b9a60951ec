// Takes new plays into trained factors by solving again only the rows that they touch.
import { alignedMatrix, computeRowNorms, denseRow } from "../../../compute/dense.js";
import { bincount, getRow, type SparseMatrix } from "../../../compute/sparse.js";
import type { Control } from "../../../core/control.js";
import { gather, sharedFrom } from "../../../core/memory.js";
import { invertOrder, positionsWhere } from "../../data/numbering.js";
import { allocateMatrix, rowLength, select } from "../../data/select.js";
import type { DataChange, Feedback } from "../kind.js";
import { computeRarity } from "./confidence.js";
import { buildObjective } from "./rules.js";
import { chooseMethod, partitionRows, runMethod } from "./solve.js";
import { measureRatings, prepareEntries, randomiseRows, type RegularisedRows } from "./start.js";
import { type AlsState, computeLayout, computeWeightedGram, isDiagonal } from "./state.js";

/** A row that was trained is near its new solution already. */
const STEPS = { trained: 2, fresh: 6 };
/** Each such share of new entries among all earns one more pass. */
const SHARE_PER_PASS = 0.15;
const ISOLATED_ROUNDS = 5;

function copyRows(from: Float32Array, rows: Int32Array, width: number, constant?: number): Float32Array {
  const copy = alignedMatrix(rows.length, width);
  for (let start = 0, end = 1; start < rows.length; start = end++) {
    const row = rows[start];
    // Nearly all rows keep their neighbours, so they are copied in long runs.
    while (row >= 0 && rows[end] === row + end - start) end++;
    if (row >= 0) copy.set(from.subarray(row * width, (row + end - start) * width), start * width);
    else if (constant !== undefined) copy[start * width + constant] = 1;
  }
  return copy;
}

/** The songs of the new plays, and those that a removed user played. */
function markTouchedSongs({
  previous,
  userOrigins,
  itemOrigins,
  added,
  removesUsers,
}: DataChange): Int32Array {
  const touched = bincount(added.indices, itemOrigins.length);
  if (!removesUsers) return touched;
  const rowOfUser = invertOrder(userOrigins, previous.matrix.rows);
  const columnOfSong = invertOrder(itemOrigins, previous.matrix.columns);
  rowOfUser.forEach((row, user) => {
    if (row >= 0) return;
    for (const song of getRow(previous.matrix, user).indices) {
      if (columnOfSong[song] >= 0) touched[columnOfSong[song]]++;
    }
  });
  return touched;
}

/** BM25's rarities follow the songs to their new positions, and new songs get their own. */
function extendWeighting(
  { weighting }: AlsState,
  matrix: SparseMatrix,
  origins: Int32Array,
): AlsState["weighting"] {
  if (!weighting?.bm25) return weighting;
  const { bm25 } = weighting;
  const rarity = computeRarity(matrix);
  origins.forEach((origin, song) => origin >= 0 && (rarity[song] = bm25.rarity[origin]));
  return { ...weighting, bm25: { ...bm25, rarity } };
}

const listWhere = (origins: Int32Array, isListed: (origin: number, at: number) => boolean): Int32Array =>
  positionsWhere(origins.length, (at) => isListed(origins[at], at));

/**
 * The matrix with only the rows of the users who have a touched song. The other rows are left empty, since no
 * equation that is solved reads them, and weighing and transposing them would be most of a small update's work.
 */
function keepListeners(matrix: SparseMatrix, touchedSongs: Int32Array): SparseMatrix {
  const { offsets, indices } = matrix;
  const lengths = new Int32Array(matrix.rows);
  let total = 0;
  for (let user = 0; user < matrix.rows; user++) {
    let at = offsets[user];
    while (at < offsets[user + 1] && touchedSongs[indices[at]] === 0) at++;
    if (at < offsets[user + 1]) total += lengths[user] = rowLength(matrix, user);
  }
  if (2 * total > indices.length) return matrix;
  const kept = allocateMatrix(lengths, matrix.columns);
  lengths.forEach((length, user) => {
    if (length === 0) return;
    const row = getRow(matrix, user);
    kept.indices.set(row.indices, kept.offsets[user]);
    kept.values.set(row.values, kept.offsets[user]);
  });
  return kept;
}

/** New users who played only new songs, and those songs. Nothing trained pulls them away from zero. */
function findIsolated(
  matrix: SparseMatrix,
  { userOrigins, itemOrigins }: DataChange,
): Record<"users" | "songs", Int32Array> {
  const users = listWhere(
    userOrigins,
    (origin, user) => origin < 0 && getRow(matrix, user).indices.every((song) => itemOrigins[song] < 0),
  );
  const songs = new Set([...users].flatMap((user) => [...getRow(matrix, user).indices]));
  return { users, songs: sharedFrom(Int32Array, [...songs]).sort() };
}

/** The factors keep their basis, so anything placed among them, such as unplayed songs, stays valid. */
export async function updateAls(
  state: AlsState,
  feedback: Feedback,
  change: DataChange,
  control: Control,
): Promise<AlsState> {
  const { settings } = state;
  const { userOrigins, itemOrigins, added } = change;
  const objective = buildObjective(settings, feedback.explicit, state.scale?.mean ?? 0);
  const { width, used, userConstant, itemConstant } = computeLayout(settings.factors, objective.hasBiases);
  const weighting = extendWeighting(state, feedback.matrix, itemOrigins);
  const touchedSongs = markTouchedSongs(change);
  // Without a weighting from training, one is fitted on every row.
  const matrix =
    weighting || feedback.explicit ? keepListeners(feedback.matrix, touchedSongs) : feedback.matrix;
  const preparing = prepareEntries({ ...feedback, matrix }, settings, control, weighting);
  const users = copyRows(state.users, userOrigins, width, userConstant);
  const items = copyRows(state.items, itemOrigins, width, itemConstant);
  const { byUser, byItem } = await preparing;

  type Side = RegularisedRows & { all: Float32Array; fixed: Float32Array; constant?: number };
  async function solve(side: Side, rows: Int32Array, steps: number, gram?: Float64Array): Promise<void> {
    if (rows.length === 0) return;
    const { all, fixed, constant } = side;
    const factors = copyRows(all, rows, width);
    const equations = {
      matrix: await select(side.matrix, { rows }, control),
      regs: gather(side.regs, rows),
      terms: objective.terms,
      width,
      used,
      constant,
    };
    const pieces = partitionRows({ ...equations, factors, fixed, gram }, control);
    const method = chooseMethod(pieces[0], settings, objective, used <= 32 ? "exact" : steps);
    await runMethod(pieces, { ...method, gram, isDiagonal: gram !== undefined && isDiagonal(gram) }, control);
    rows.forEach((row, at) => all.set(denseRow(factors, width, at), row * width));
  }

  const userSide = { ...byUser, all: users, fixed: items, constant: userConstant };
  const itemSide = { ...byItem, all: items, fixed: users, constant: itemConstant };
  const touchedUsers = listWhere(userOrigins, (_, user) => rowLength(added, user) > 0);
  const oldSongs = listWhere(itemOrigins, (origin, song) => origin >= 0 && touchedSongs[song] > 0);
  const newSongs = listWhere(itemOrigins, (origin) => origin < 0);
  const isolated = findIsolated(feedback.matrix, change);
  const start = { factors: copyRows(items, isolated.songs, width), width, constant: itemConstant, settings };
  randomiseRows({ ...start, seed: change.seed });
  isolated.songs.forEach((song, at) => items.set(denseRow(start.factors, width, at), song * width));

  const share = added.values.length / Math.max(1, feedback.matrix.values.length);
  const passes = Math.min(settings.iterations, 1 + Math.floor(share / SHARE_PER_PASS));
  let { itemGram } = state;
  for (let pass = 0; pass < passes; pass++) {
    await solve(userSide, touchedUsers, pass === 0 ? STEPS.fresh : STEPS.trained, itemGram);
    const userGram = await computeWeightedGram(users, width, objective, control);
    await solve(itemSide, oldSongs, STEPS.trained, userGram);
    await solve(itemSide, newSongs, STEPS.fresh, userGram);
    for (let round = 0; pass === 0 && round < ISOLATED_ROUNDS; round++) {
      await solve(userSide, isolated.users, STEPS.fresh, itemGram);
      await solve(itemSide, isolated.songs, STEPS.fresh, userGram);
    }
    itemGram = await computeWeightedGram(items, width, objective, control);
  }
  await solve(userSide, touchedUsers, STEPS.trained, itemGram);

  // Biases are measured from the mean of the first fit.
  const scale = state.scale && { ...measureRatings(feedback.matrix.values), mean: state.scale.mean };
  const itemNorms = computeRowNorms(items, width);
  return { settings, ...(scale ? { scale } : { weighting }), users, items, itemNorms, itemGram };
}
