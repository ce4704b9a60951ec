import { setMaxListeners } from "node:events";
import { type Control, threadCount } from "../core/control.js";
import { kernelPath, type Kernels, kernels } from "./kernels.js";
import { callWorker } from "./pool.js";

/**
 * A function that workers can run: `{ module: import.meta.url, run: someExportedFunction }`.
 * Its input and result are cloned, so bulk data in them belongs in shared arrays.
 */
export interface Task<Input, Result> {
  module: string;
  run: (input: Input) => Result | Promise<Result>;
}

/** Runs `task` on each input, on all cores, and gives the results in order. `step` turns on progress reports. */
export async function runTasks<Input, Result>(
  task: Task<Input, Result>,
  inputs: readonly Input[],
  control: Control,
  step?: string,
): Promise<Result[]> {
  const { signal } = control;
  signal?.throwIfAborted();
  // Each busy thread listens to the signal, and Node would take more than ten listeners for a leak.
  if (signal) setMaxListeners(0, signal);
  const threads = threadCount(control);
  const request = { module: task.module, name: task.run.name, kernel: kernelPath() };
  const results = new Array<Result>(inputs.length);
  let next = 0;
  let done = 0;

  async function drain(): Promise<void> {
    try {
      while (next < inputs.length) {
        const at = next++;
        results[at] = (await callWorker({ ...request, input: inputs[at] }, threads, signal)) as Result;
        if (step !== undefined) control.onProgress?.({ step, done: ++done, total: inputs.length });
      }
    } catch (error) {
      next = inputs.length;
      throw error;
    }
  }

  await Promise.all(Array.from({ length: threads }, drain));
  return results;
}

/** Runs one task on a worker, which leaves the event loop free. */
export async function runTask<Input, Result>(
  task: Task<Input, Result>,
  input: Input,
  control: Control,
): Promise<Result> {
  return (await runTasks(task, [input], control))[0];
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
