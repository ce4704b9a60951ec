// Plays as the arrays of two sparse matrices, and the quality of factors on them.
import { kernels } from "../../dist/compute/kernels.js";
import { dot } from "../../dist/compute/portable/dense/dot-products.js";
import { getRow } from "../../dist/compute/sparse.js";
import { startTimer } from "../../dist/core/control.js";
import { sequence } from "../../dist/core/memory.js";
import { readPlays } from "../../dist/io/readers/plays.js";
import { ndcgAt } from "../../dist/metrics/ranking.js";
import { buildPlaysMatrix } from "../../dist/recs/data/matrix.js";
import { splitPerUser } from "../../dist/recs/data/split.js";
import { als } from "../../dist/recs/models/als/index.js";
import { loadArrays } from "./data.js";

/** The scale at which the generated sample has a given number of plays. */
export const scaleFor = (plays) => Number((plays / 48_373_586).toPrecision(3));

/** A folder of `source`'s plays, with `holdout` of each user's set aside. */
export function splitArrays(bench, name, source, holdout) {
  return bench.arrays(`split-${name}-${holdout}`, async () => {
    const { matrix } = await buildPlaysMatrix(await readPlays(source), {}, {});
    const { train, test } = await splitPerUser(matrix, holdout, 1, {});
    const { offsets, indices, values } = train;
    const shape = Int32Array.of(train.rows, train.columns);
    return {
      shape,
      offsets,
      indices,
      values,
      testOffsets: test.offsets,
      testIndices: test.indices,
      testValues: test.values,
    };
  });
}

/** The same for a generated sample that leaves about `plays` for training. */
export async function generatedSplit(bench, plays, holdout = 0.1) {
  const sample = await bench.sample({ scale: scaleFor(plays / (1 - holdout)), only: "plays" });
  return splitArrays(bench, sample.name, sample.paths.triplets, holdout);
}

export function loadSplit(folder) {
  const { shape, offsets, indices, values, testOffsets, testIndices, testValues } = loadArrays(folder);
  const test = { offsets: testOffsets, indices: testIndices, values: testValues };
  return { train: { rows: shape[0], columns: shape[1], offsets, indices, values }, test };
}

/** The first users, who are the ones that both sides are scored on. */
export const SCORED_USERS = 5000;

/** The mean NDCG@10 of lists of ten, over the scored users who have held-out songs. */
export function ndcgOfLists(lists, test) {
  const scores = [];
  for (let user = 0; user < Math.min(SCORED_USERS, lists.length / 10); user++) {
    const held = getRow(test, user).indices;
    const places = [...Array(10).keys()].filter((place) => held.includes(lists[10 * user + place]));
    if (held.length > 0) scores.push(ndcgAt({ places, relevant: held.length }, 10));
  }
  return scores.reduce((total, score) => total + score, 0) / scores.length;
}

/** The input of a search for each of some users' ten best unheard songs. */
export function topTenInput({ users, items, itemNorms, width }, train) {
  return {
    queries: users,
    targets: items,
    targetCount: train.columns,
    width,
    k: 10,
    exclude: train,
    norms: itemNorms,
  };
}

export function ndcgOfFactors(factors, { train, test }) {
  const queryRows = sequence(Math.min(SCORED_USERS, train.rows));
  const [outIndices, outScores] = [Int32Array, Float32Array].map((type) => new type(10 * queryRows.length));
  kernels().topDotProducts({ ...topTenInput(factors, train), queryRows, outIndices, outScores });
  return ndcgOfLists(outIndices, test);
}

function rmseOfFactors({ users, items, width }, { train, test }) {
  let [squares, count] = [0, 0];
  for (let user = 0; user < Math.min(SCORED_USERS, train.rows); user++) {
    const { indices, values } = getRow(test, user);
    for (let at = 0; at < indices.length && indices[at] < train.columns; at++, count++) {
      squares += (dot(users, user * width, items, indices[at] * width, width) - values[at]) ** 2;
    }
  }
  return Math.sqrt(squares / count);
}

/** Earmark's side of an ALS fit, timed from a sparse matrix to factors as the peers are. */
export async function fitSide({ folder, options, explicit = false, seed = 1, threads }) {
  const split = loadSplit(folder);
  const elapsed = startTimer();
  const { state } = await als.fit({ matrix: split.train, explicit }, als.options.parse(options), seed, {
    threads,
  });
  const seconds = elapsed();
  const { factors } = als.scorer(state);
  const quality = explicit
    ? { rmse: rmseOfFactors(factors, split) }
    : { "ndcg@10": ndcgOfFactors(factors, split) };
  return { seconds, quality };
}

export const earmarkFit = (bench, input, env) => bench.node(import.meta.url, fitSide, input, env);

const SMALL_SETS = {
  lastfm: "lastfm-train.tsv",
  taste: "taste-train.tsv.gz",
  movielens: "movielens-train.csv",
};
export const LARGER_SETS = { cds: "cds-train.tsv.gz", gowalla: "gowalla-train.tsv.gz" };

/** The real training files that are present, each split again, so that no test file is touched. */
export async function realSplits(bench, files = SMALL_SETS) {
  const splits = [];
  for (const [name, file] of bench.realData() ? Object.entries(files) : []) {
    splits.push({ name, folder: await splitArrays(bench, name, bench.realData("splits", file), 0.2) });
  }
  return splits;
}
