import fc from "fast-check";
import { expect, test } from "vitest";
import { Random } from "../../../src/compute/random.js";
import { addGradient } from "../../../src/recs/unplayed/feature-weights.js";
import { interleaveLists } from "../../../src/recs/unplayed/ranking.js";
import { fillPoints, augmentTargets, placeBlock, pointWidth } from "../../../src/recs/unplayed/placement.js";

function placed(values, selves) {
  const space = { features: ["x"], means: [1], deviations: [2], weights: [2] };
  const known = { columns: [Float32Array.of(0, 1, 3)], rows: Int32Array.of(0, 1, 2) };
  const points = augmentTargets(fillPoints(space, known, new Float32Array(3 * pointWidth(1))), 1);
  const map = { ...space, neighbours: 2, references: Int32Array.of(2, 0, 1), scales: [0.5, 1, 1], points };
  const [out, rows] = [new Float32Array(values.length), Int32Array.from(values.keys())];
  const items = Float32Array.of(20, 40, 20);
  placeBlock({ map, columns: [Float32Array.from(values)], rows, items, width: 1, selves, out });
  return [...out];
}

test("a song takes its nearest neighbours' factors, weighted by exp(−d² / 4)", () => {
  const [atZero, between, missing] = placed([0, 2, NaN]);
  const near = Math.exp(-0.25);
  expect(atZero).toBeCloseTo((10 + 20 * near) / (1 + near), 4);
  expect(between).toBeCloseTo(30, 4);
  expect(missing).toBeCloseTo((20 + 10 * near) / (1 + near), 4);
});

test("a played song is not its own neighbour, and a wild value is held to five deviations", () => {
  const far = Math.exp(-2);
  expect(placed([0], Int32Array.of(0))[0]).toBeCloseTo((20 + 40 * far) / (1 + far), 4);
  expect(placed([3e38])).toEqual(placed([11]));
});

test("the gradient of the weights matches finite differences", () => {
  const random = new Random(3);
  const [features, rank, width] = [3, 2, pointWidth(3)];
  const points = new Float32Array(5 * width).map(() => 0.5 * random.normal());
  const targets = new Float32Array(5 * rank).map(() => random.normal());
  const neighbours = [1, 2, 3, 4];
  const sum = (values) => values.reduce((total, value) => total + value);
  function errorAt(logs) {
    const squares = (other) =>
      logs.map((log, at) => (Math.exp(log) * (points[at] - points[other * width + at])) ** 2);
    const shares = neighbours.map((other) => Math.exp(-sum(squares(other))));
    const predicted = (factor) =>
      sum(neighbours.map((other, at) => shares[at] * targets[other * rank + factor])) / sum(shares);
    return sum([0, 1].map((factor) => (predicted(factor) - targets[factor]) ** 2));
  }
  const gradient = new Float64Array(features);
  addGradient({ points, features, targets, rank }, 0, Int32Array.from(neighbours), gradient);
  for (const [feature, slope] of gradient.entries()) {
    const [above, below] = [1e-4, -1e-4].map((step) => errorAt([0, 0, 0].with(feature, step)));
    expect(4 * slope).toBeCloseTo((above - below) / 2e-4, 4);
  }
});

test("a mixed list has its share of unplayed songs, keeps each kind's order, and is as long as it can be", () => {
  const listOf = (k, first) => () => ({
    k,
    positions: new Int32Array(k).map((_, at) => first + at),
    scores: new Float32Array(k),
  });
  const [size, share] = [fc.integer({ min: 0, max: 20 }), fc.double({ min: 0.01, max: 0.99, noNaN: true })];
  const property = fc.property(
    size,
    size,
    fc.integer({ min: 1, max: 20 }),
    share,
    (old, fresh, k, newShare) => {
      const songs = [
        ...interleaveLists(1, listOf(old, 0), listOf(fresh, 100), { k, newShare, filter: {} }).positions,
      ];
      const unplayed = songs.filter((song) => song >= 100);
      expect(songs).toHaveLength(Math.min(k, old + fresh));
      expect(unplayed).toEqual(unplayed.map((_, at) => 100 + at));
      expect(songs.filter((song) => song < 100).every((song, at) => song === at)).toBe(true);
      if (Math.min(old, fresh) >= k) expect(unplayed).toHaveLength(Math.round(newShare * k));
    },
  );
  fc.assert(property, { seed: 1 });
});
