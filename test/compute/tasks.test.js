import { expect, test } from "vitest";
import { runKernel } from "../../src/compute/tasks.js";
import { sharedArray, sharedFrom } from "../../src/core/memory.js";

test("a kernel on a worker writes into shared memory", async () => {
  const out = sharedArray(Float64Array, 4);
  const matrix = sharedFrom(Float32Array, [1, 2, 3, 4]);
  await runKernel("gram", [{ matrix, width: 2, start: 0, end: 2, out }], {});
  expect([...out]).toEqual([10, 14, 14, 20]);
});
