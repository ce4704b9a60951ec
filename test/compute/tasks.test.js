import { expect, test } from "vitest";
import { runKernel, runTask, runTasks } from "../../dist/compute/tasks.js";
import { silenceCallbacks } from "../../dist/core/control.js";
import { InputError } from "../../dist/core/errors.js";
import { sharedArray, sharedFrom } from "../../dist/core/memory.js";
import { splitControl } from "../../dist/core/options.js";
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

const startJob = (options) => splitControl(options)[0];

test("the parts of one job share its thread limit, however its control reaches them", async () => {
  const control = startJob({ threads: 1 });
  const controls = [control, { ...control }, silenceCallbacks(control), startJob(control)];
  const inputs = Array(2).fill({ action: "overlap", busy: sharedArray(Int32Array, 2) });
  const running = await Promise.all(controls.map((each) => runTasks(task, inputs, each)));
  expect(running.flat()).toEqual(Array(8).fill(1));
});

test("a job that fills its threads and has calls queued holds up no other job, nor an abort", async () => {
  const stopper = new AbortController();
  const control = startJob({ threads: 2, signal: stopper.signal });
  const hanging = { action: "hang", busy: sharedArray(Int32Array, 1) };
  const stuck = Promise.allSettled([0, 1, 2].map(() => runTask(task, hanging, control)));
  for (const threads of [1, undefined])
    expect(await runTask(task, { value: 4 }, startJob({ threads }))).toBe(8);

  const impatient = new AbortController();
  const counted = { action: "count", value: 0, busy: sharedArray(Int32Array, 1) };
  const queued = runTask(task, counted, { ...control, signal: impatient.signal });
  impatient.abort(new Error("Gave up."));
  await expect(queued).rejects.toThrow("Gave up.");

  stopper.abort(new Error("Stopped."));
  expect((await stuck).map(({ reason }) => reason.message)).toEqual(Array(3).fill("Stopped."));
  await runTask(task, { value: 1 }, { ...control, signal: undefined });
  expect(counted.busy[0]).toBe(0);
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
