import { expect, test } from "vitest";
import { runKernel, runTask, runTasks } from "../../dist/compute/tasks.js";
import { InputError } from "../../dist/core/errors.js";
import { sharedArray, sharedFrom } from "../../dist/core/memory.js";
import { task } from "./tasks-fixture.js";

test("a kernel on a worker writes into shared memory", async () => {
  const out = sharedArray(Float64Array, 4);
  const matrix = sharedFrom(Float32Array, [1, 2, 3, 4]);
  await runKernel("gram", [{ matrix, width: 2, start: 0, end: 2, out }], {});
  expect([...out]).toEqual([10, 14, 14, 20]);
});

test("results come in order, with progress", async () => {
  const seen = [];
  const onProgress = ({ done, total }) => seen.push(`${done}/${total}`);
  const inputs = [1, 2, 3].map((value) => ({ value }));
  expect(await runTasks(task, inputs, { onProgress }, "Doubling")).toEqual([2, 4, 6]);
  expect(seen).toEqual(["1/3", "2/3", "3/3"]);
});

test("jobs that run side by side share the thread limit", async () => {
  const inputs = Array(3).fill({ action: "overlap", busy: sharedArray(Int32Array, 2) });
  const running = await Promise.all([0, 1].map(() => runTasks(task, inputs, { threads: 1 })));
  expect(running.flat()).toEqual([1, 1, 1, 1, 1, 1]);
});

test("the pool outlives a refusal, a dead worker and an abort in mid-task", async () => {
  await expect(runTask(task, { action: "refuse" }, {})).rejects.toBeInstanceOf(InputError);
  await expect(runTask(task, { action: "exit" }, {})).rejects.toThrow("exited with code 3");
  const hanging = { action: "hang", busy: sharedArray(Int32Array, 1) };
  await expect(runTask(task, hanging, { signal: AbortSignal.timeout(50) })).rejects.toThrow(/timeout/);
  expect(await runTask(task, { value: 4 }, {})).toBe(8);
});

test.each([1, 2, 4])(
  "brief tasks on %i threads each run once, in order, and leave the loop free",
  async (threads) => {
    const brief = { ...task, isBrief: true };
    for (let round = 0; round < 20; round++) {
      const counts = sharedArray(Int32Array, 12);
      let hasTurned = false;
      setImmediate(() => (hasTurned = true));
      const inputs = [...counts.keys()].map((value) => ({ action: "count", value, busy: counts }));
      expect(await runTasks(brief, inputs, { threads })).toEqual(inputs.map(({ value }) => 2 * value));
      expect([hasTurned, ...counts]).toEqual([true, ...Array(12).fill(1)]);
    }
  },
);

test("a brief task's refusal and an abort reach the caller, whichever thread meets them", async () => {
  const brief = { ...task, isBrief: true };
  const slow = { action: "count", value: 0, busy: sharedArray(Int32Array, 1) };
  for (let place = 0; place < 6; place++) {
    const inputs = Array(6).fill(slow).with(place, { action: "refuse" });
    await expect(runTasks(brief, inputs, { threads: 2 })).rejects.toBeInstanceOf(InputError);
  }
  const stopper = new AbortController();
  const running = runTasks(brief, Array(50).fill(slow), { threads: 2, signal: stopper.signal });
  stopper.abort(new Error("Stopped."));
  await expect(running).rejects.toThrow("Stopped.");
});
