import { expect } from "vitest";
import { getRow } from "../../../src/compute/sparse.js";
import { sharedFrom } from "../../../src/core/memory.js";
import { parseOptions } from "../../../src/core/options.js";
import { findRecsModel } from "../../../src/recs/all-models.js";
import { validateAndFit } from "../../../src/recs/auto/validate.js";
import { uniforms } from "../../support/uniforms.js";

/** A blank place in a table of plays or ratings. */
export const _ = undefined;

export const PLAYS = [
  [3, 1, _, _, 7, _],
  [1, _, 2, _, 1, _],
  [_, 4, 1, 1, _, _],
  [5, 2, _, 1, _, 9],
];

export const transposed = (table) => table[0].map((_value, column) => table.map((row) => row[column]));

export function matrixOf(table) {
  const [offsets, indices, values] = [[0], [], []];
  for (const row of table) {
    for (const [column, value] of row.entries()) {
      if (value === _) continue;
      indices.push(column);
      values.push(value);
    }
    offsets.push(indices.length);
  }
  return {
    rows: table.length,
    columns: table[0].length,
    offsets: sharedFrom(Int32Array, offsets),
    indices: sharedFrom(Int32Array, indices),
    values: sharedFrom(Float32Array, values),
  };
}

/** Generated plays, or ratings, in which each user favours the songs of one of four tastes. */
export function tasteTable(users, songs, { seed = 1, explicit = false } = {}) {
  const random = uniforms(seed);
  return Array.from({ length: users }, (_row, user) =>
    Array.from({ length: songs }, (_value, song) => {
      const isLiked = user % 4 === song % 4;
      if (explicit) return random() < 0.4 ? (isLiked ? 4 : 1) + Math.round(random()) : _;
      return random() < (isLiked ? 0.4 : 0.02) ? Math.ceil(10 * random() ** 3) : _;
    }),
  );
}

/** Fits a kind to a table, and gives its scorer's answers as plain arrays. */
export async function fit(name, table, { explicit = false, ...given } = {}, control = {}) {
  const kind = findRecsModel(name);
  const feedback = { matrix: matrixOf(table), explicit };
  const { state, details } = await validateAndFit(
    kind,
    feedback,
    parseOptions(kind.options, given),
    1,
    control,
  );
  const scorer = kind.scorer(state, feedback);
  const { rows, columns } = feedback.matrix;
  const listener = (user) => ({ user, history: getRow(feedback.matrix, user) });
  const answer = (method, subject, length) => {
    const out = new Float32Array(length).fill(NaN);
    scorer[method](subject, out);
    return [...out];
  };
  return {
    fitted: { kind: name, state, feedback },
    state,
    details,
    scorer,
    listener,
    scores: (user) => answer("scoreItems", listener(user), columns),
    foldIn: (row) => answer("scoreItems", { history: getRow(matrixOf([row]), 0) }, columns),
    audience: (item) => answer("scoreUsers", item, rows),
    similarItems: (item) => answer("similarItems", item, columns),
    similarUsers: (user) => answer("similarUsers", listener(user), rows),
    explain: (user, item) => [...scorer.explain(listener(user), item)],
  };
}

export const sum = (values) => values.reduce((total, value) => total + value, 0);

export function expectClose(actual, expected, digits = 4) {
  expect(actual).toEqual(expected.map((value) => expect.closeTo(value, digits)));
}
