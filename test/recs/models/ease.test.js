import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { sharedFrom } from "../../../src/core/memory.js";
import { groupSongs } from "../../../src/recs/models/ease/groups.js";
import { invertInPlace, invertInParallel } from "../../../src/recs/models/ease/invert.js";
import { randomSparse, uniforms } from "../../support/uniforms.js";
import { expectClose, fit, PLAYS, sum, tasteTable, transposed } from "./support.js";

const plain = { reg: 2, popularityReg: 0, novelty: 0 };
const weighted = { reg: 1, popularityReg: 0.5, novelty: 0.3, countPower: 1 };

// Row 1 of X (I − P / diag(P)), with P from numpy.linalg.inv in NumPy 2.4.6.
describe.each([
  ["users", PLAYS, plain, [0.496403, 0.416357, 0.271375, 0.0875, 0.549839, 0]],
  ["users", PLAYS, weighted, [0.350523, 0.237665, 0.18116, 0.049106, 0.435378, 0.047296]],
  ["items", transposed(PLAYS), plain, [0.292683, 0.5, 0.330275, 0.666667]],
  ["items", transposed(PLAYS), weighted, [0.166305, 0.208567, 0.19094, 0.417343]],
])("solved by %s", (form, table, options, expected) => {
  test(`scores as NumPy does with ${JSON.stringify(options)}`, async () => {
    const model = await fit("ease", table, options);
    expect(model.state.form).toBe(form);
    expectClose(model.scores(1), expected, 5);
    expectClose(model.foldIn(table[1]), expected, 5);
  });

  test("the approximation is exact when one block holds every song", async () => {
    const model = await fit("ease", table, { ...options, exactLimit: 0 });
    expect(model.details.exact).toBe(false);
    expectClose(model.scores(1), expected, 5);
  });
});

test("the sweep inverts a matrix of several blocks, alike on one thread and on several", async () => {
  const [size, random] = [420, uniforms(5)];
  // I + z zᵀ has the inverse I − z zᵀ / (1 + zᵀz).
  const z = Array.from({ length: size }, () => random() - 0.5);
  const square = sum(z.map((value) => value ** 2));
  const matrix = Float32Array.from(
    z.flatMap((a, row) => z.map((b, column) => a * b + Number(row === column))),
  );
  const shared = sharedFrom(Float32Array, matrix);
  invertInPlace(matrix, size);
  await invertInParallel(shared, size, { threads: 2 });
  const errors = z.flatMap((a, row) =>
    z
      .slice(0, row + 1)
      .map((b, column) => matrix[row * size + column] + Number(row === column) - (a * b) / (1 + square)),
  );
  expect(errors.every((error) => Math.abs(error) < 1e-5)).toBe(true);
  expect(shared.every((value, at) => value === matrix[at])).toBe(true);
});

test("small blocks give nearly the exact scores", async () => {
  const table = tasteTable(300, 120);
  const exact = await fit("ease", table);
  const approximate = await fit("ease", table, { exactLimit: 0, blockSize: 64 });
  const [a, b] = [exact, approximate].map((model) => table.flatMap((_row, user) => model.scores(user)));
  const dot = (left, right) => sum(left.map((value, at) => value * right[at]));
  expect(dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b))).toBeGreaterThan(0.95);
  expect(approximate.state.weights.indices.length).toBeLessThanOrEqual(120 * 64);
});

test("every song is a target once, in a group that holds its neighbours and fits the block", () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 40 }),
      fc.integer({ min: 1, max: 30 }),
      fc.nat(999),
      (songs, room, seed) => {
        const nearest = randomSparse(uniforms(seed), songs, songs, () => 0.1);
        const neighboursOf = (song) => [
          ...nearest.indices.subarray(nearest.offsets[song], nearest.offsets[song + 1]),
        ];
        const groups = groupSongs({ nearest, blockSize: room });
        expect(groups.flatMap(({ targets }) => [...targets]).sort((a, b) => a - b)).toEqual([
          ...Array(songs).keys(),
        ]);
        for (const { targets, members } of groups) {
          const needed = new Set([...targets].flatMap((song) => [song, ...neighboursOf(song)]));
          expect([...members]).toEqual([...needed].sort((a, b) => a - b));
          expect(targets.length === 1 || members.length <= room).toBe(true);
        }
      },
    ),
  );
});

test("ratings are refused, with the models that take them", async () => {
  await expect(fit("ease", PLAYS, { explicit: true })).rejects.toThrow(/predicts no ratings.*als, item-knn/);
});

test("novelty is left at 0 on data without counts, unless it is given", async () => {
  const binary = PLAYS.map((row) => row.map((count) => count && 1));
  const [counted, plain, given] = [
    await fit("ease", PLAYS),
    await fit("ease", binary),
    await fit("ease", binary, { novelty: 0.15 }),
  ];
  expect([counted, plain, given].map(({ details }) => details.chosenOptions?.novelty)).toEqual([
    0.15,
    0,
    undefined,
  ]);
  expect(given.scores(0)).toEqual(counted.scores(0));
  expect(plain.scores(0)).toEqual((await fit("ease", PLAYS, { novelty: 0 })).scores(0));
});
