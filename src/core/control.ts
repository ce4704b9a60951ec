// Worker threads load this file, so it stays clear of zod, which would double their start-up.
import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";

/** How far one step of a job has come. */
export interface Progress {
  /** What is being done, such as "Fitting als". */
  step: string;
  /** The units of work finished in this step. */
  done: number;
  /** The units of work in this step. */
  total: number;
  /** An estimate, from steps that work through many like items. */
  secondsLeft?: number;
}

/** How a job runs, as opposed to what it computes. Every long call takes these beside its own options. */
export interface Control {
  /** How many cores to use; all of them by default. The result does not depend on it. */
  threads?: number;
  /** Stops the job, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called as each step advances. */
  onProgress?: (progress: Progress) => void;
  /** Receives what a user should know but is not the result: the format detected, rows skipped, warnings. */
  onNotice?: (message: string) => void;
}

export function threadCount(control: Control): number {
  return control.threads ?? availableParallelism();
}

/** Identifies the public call that a control came from. Spreading a control keeps it, and cloning drops it. */
export const JOB = Symbol("job");

/** A control that may say which job it belongs to. All the work of one job shares its `threads`. */
export type JobControl = Control & { [JOB]?: symbol };

/** The same control without its callbacks, for an inner job whose progress and notices would be noise. */
export function silenceCallbacks({ threads, signal, [JOB]: job }: JobControl): JobControl {
  return { threads, signal, [JOB]: job };
}

/** Lets the event loop turn and stops if asked to. Long loops on the calling thread await this now and then. */
export async function yieldOrAbort(control: Control): Promise<void> {
  await setImmediate();
  control.signal?.throwIfAborted();
}

/** Starts a clock; the function returned gives the seconds since. */
export function startTimer(): () => number {
  const start = performance.now();
  return () => (performance.now() - start) / 1000;
}
