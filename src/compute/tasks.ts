import { mapConcurrently } from "../core/concurrency.js";
import { type Control, threadCount, yieldOrAbort } from "../core/control.js";
import { sharedArray } from "../core/memory.js";
import { kernelPath, type Kernels, kernels } from "./kernels.js";
import { callWorker } from "./pool.js";

/**
 * A function that workers can run: `{ module: import.meta.url, run: someExportedFunction }`.
 * Its input and result are cloned, so bulk data in them belongs in shared arrays.
 */
export interface Task<Input, Result> {
  module: string;
  run: (input: Input) => Result | Promise<Result>;
  /**
   * Says that no input takes more than a few milliseconds, and that `run` needs no copy of it. The calling
   * thread then takes inputs too, between turns of the event loop, and never waits for a worker to start.
   */
  isBrief?: boolean;
  /** How long its thread should wait for more work, for a task that leaves something there that is slow to build. */
  keepSeconds?: number;
}

/** Inputs that any thread may claim, by adding 1 to `next`. */
type Claims = { module: string; name: string; inputs: readonly unknown[]; next: Int32Array };

/** Runs the inputs that no other thread has claimed, and gives their positions and results. */
export async function claimInputs({ module, name, inputs, next }: Claims): Promise<[number, unknown][]> {
  const run = ((await import(module)) as Record<string, (input: unknown) => unknown>)[name];
  const results: [number, unknown][] = [];
  for (let at = Atomics.add(next, 0, 1); at < inputs.length; at = Atomics.add(next, 0, 1))
    results.push([at, await run(inputs[at])]);
  return results;
}

/** Calls of `claimInputs` that have not answered. A worker may start after every input is taken. We do not wait for it. */
let openClaims = 0;

async function runBriefTasks<Input, Result>(
  { module, run }: Task<Input, Result>,
  inputs: readonly Input[],
  control: Control,
): Promise<Result[]> {
  const next = sharedArray(Int32Array, 1);
  const input: Claims = { module, name: run.name, inputs, next };
  const request = { module: import.meta.url, name: claimInputs.name, kernel: kernelPath(), input };
  const results = new Array<Result>(inputs.length);
  const failures: unknown[] = [];
  const waiting = new Set<Promise<unknown>>();
  let done = 0;
  function askWorker(): void {
    openClaims++;
    const call = callWorker(request, control)
      .then((claimed) => {
        for (const [at, result] of claimed as [number, Result][]) results[at] = result;
        done += (claimed as unknown[]).length;
      })
      .catch((error: unknown) => failures.push(error))
      .finally(() => {
        openClaims--;
        waiting.delete(call);
      });
    waiting.add(call);
  }
  try {
    for (let at = Atomics.add(next, 0, 1); at < inputs.length; at = Atomics.add(next, 0, 1)) {
      // Asked before each input, since a worker may have been too late for the last call and be free by now.
      const helpers = Math.min(threadCount(control) - 1, inputs.length - Atomics.load(next, 0));
      while (openClaims < helpers && failures.length === 0) askWorker();
      results[at] = await run(inputs[at]);
      done++;
      await yieldOrAbort(control);
    }
  } finally {
    Atomics.store(next, 0, inputs.length);
  }
  while (done < inputs.length) {
    if (failures.length > 0) throw failures[0];
    await Promise.race(waiting);
  }
  return results;
}

/** Runs `task` on each input, on all cores, and gives the results in order. `step` turns on progress reports. */
export async function runTasks<Input, Result>(
  task: Task<Input, Result>,
  inputs: readonly Input[],
  control: Control,
  step?: string,
): Promise<Result[]> {
  control.signal?.throwIfAborted();
  if (task.isBrief) return runBriefTasks(task, inputs, control);
  const { module, keepSeconds } = task;
  const request = { module, name: task.run.name, kernel: kernelPath(), keepSeconds };
  let done = 0;
  async function run(input: Input): Promise<Result> {
    const result = (await callWorker({ ...request, input }, control)) as Result;
    if (step !== undefined) control.onProgress?.({ step, done: ++done, total: inputs.length });
    return result;
  }
  // The members of a team wait for each other, so the caller must hear of a failure in order to stop the rest.
  return mapConcurrently(inputs, threadCount(control), run, { failFast: true });
}

/** Runs one task on a worker, which leaves the event loop free. */
export async function runTask<Input, Result>(
  task: Task<Input, Result>,
  input: Input,
  control: Control,
): Promise<Result> {
  return (await runTasks(task, [input], control))[0];
}

export function loadKernels(): void {
  kernels();
}

/** Gets a worker ready for tasks that are about to come. Any failure is left for those tasks to meet. */
export function warmWorker(control: Control): void {
  runTask({ module: import.meta.url, run: loadKernels }, undefined, control).catch(() => {});
}

type KernelName = keyof Kernels;
type KernelInput<Name extends KernelName> = Parameters<Kernels[Name]>[0];

export function callKernel({ name, input }: { name: KernelName; input: unknown }): unknown {
  return (kernels()[name] as (input: unknown) => unknown)(input);
}

/** Runs one kernel on each input, on all cores. */
export async function runKernel<Name extends KernelName>(
  name: Name,
  inputs: readonly KernelInput<Name>[],
  control: Control,
  step?: string,
): Promise<ReturnType<Kernels[Name]>[]> {
  const calls = inputs.map((input) => ({ name, input }));
  const results = await runTasks({ module: import.meta.url, run: callKernel }, calls, control, step);
  return results as ReturnType<Kernels[Name]>[];
}

/** About 20 ms of a native kernel's time. */
const MAX_BRIEF_WORK = 2 ** 29;

/**
 * `runKernel` for inputs of which the largest takes `work` multiply-adds. If that is little, the calling thread
 * shares them, and so waits neither for threads to start nor for a message about each input.
 */
export async function runKernelOfSize<Name extends KernelName>(
  name: Name,
  inputs: readonly KernelInput<Name>[],
  work: number,
  control: Control,
): Promise<void> {
  const isBrief = work <= MAX_BRIEF_WORK / (kernelPath() === "portable" ? 32 : 1);
  const calls = inputs.map((input) => ({ name, input }));
  await runTasks({ module: import.meta.url, run: callKernel, isBrief }, calls, control);
}
