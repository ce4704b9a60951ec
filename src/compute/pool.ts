// The worker threads that all jobs share. A job is one public call, with everything that it starts.
//
// - A job never has more than its `threads` busy. A call that waits for that reason holds up no other job.
// - Jobs together stay within the cores, or within a job's `threads` if that is more. The exception is a job's
//   first thread, so that a short job does not wait for a long one's task to end.
// - The calls of one `runTasks` start in order. A team relies on this: its helpers never start before its leader.
// - An abort rejects at once. A waiting call leaves the queue, and a running call's thread is ended.
// - Threads start on demand, and an idle one never keeps the process alive.
import { setMaxListeners } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { JOB, type JobControl, threadCount } from "../core/control.js";
import { EarmarkError, InputError, UsageError } from "../core/errors.js";
import { sharedBytesAllocated } from "../core/memory.js";

export interface TaskRequest {
  module: string;
  name: string;
  input: unknown;
  kernel: string;
  keepSeconds?: number;
}

export type TaskReply = { result: unknown } | { error: unknown } | { explained: string; message: string };

interface Call {
  request: TaskRequest;
  /** Absent for a control that no public call made. All such calls count as one job. */
  job: symbol | undefined;
  threads: number;
  signal: AbortSignal | undefined;
  resolve(result: unknown): void;
  reject(reason: unknown): void;
}

interface Thread {
  worker: Worker;
  allocatedAtStart: number;
  /** A task left something on it that is worth keeping until then, on the clock of `performance.now`. */
  keepUntil: number;
  idleTimer?: NodeJS.Timeout;
}

// A worker holds on to every shared array that it has seen until it collects garbage, which one
// that allocates nothing never does. Replacing it now and then is what frees that memory.
const RETIRE_AFTER_BYTES = 2 ** 28;
const RETIRE_AFTER_IDLE_MS = 5000;

/** How far the first threads of jobs may overfill the pool. It bounds memory when many requests come at once. */
const MAX_EXTRA_THREADS = 4;
const cores = availableParallelism();

const waiting = new Set<Call>();
const running = new Set<Call>();
const idle = new Set<Thread>();

/** Runs one request on a worker, once its job may have another. */
export async function callWorker(request: TaskRequest, control: JobControl): Promise<unknown> {
  const { signal } = control;
  signal?.throwIfAborted();
  // Each call listens to the signal, and Node would take more than ten listeners for a leak.
  if (signal) setMaxListeners(0, signal);
  let dequeue = (): void => {};
  return new Promise((resolve, reject) => {
    const call: Call = { request, job: control[JOB], threads: threadCount(control), signal, resolve, reject };
    dequeue = () => waiting.delete(call) && call.reject(signal?.reason);
    signal?.addEventListener("abort", dequeue);
    waiting.add(call);
    dispatch();
  }).finally(() => signal?.removeEventListener("abort", dequeue));
}

function canStart({ job, threads }: Call): boolean {
  let busy = 0;
  for (const other of running) if (other.job === job) busy++;
  return busy < threads && running.size < Math.max(cores, threads) + (busy === 0 ? MAX_EXTRA_THREADS : 0);
}

function dispatch(): void {
  for (const call of waiting) {
    // An abort frees threads before the last of its listeners has taken its call off the queue.
    if (call.signal?.aborted || !canStart(call)) continue;
    waiting.delete(call);
    runOn(takeThread(), call);
  }
}

function takeThread(): Thread {
  for (const thread of idle) {
    if (sharedBytesAllocated() - thread.allocatedAtStart > RETIRE_AFTER_BYTES) retire(thread);
  }
  // The thread that was used last is the likeliest to hold what the task needs, and the others can then retire.
  const latest = [...idle].at(-1);
  if (latest) {
    idle.delete(latest);
    clearTimeout(latest.idleTimer);
    return latest;
  }
  const worker = startWorker(new URL("./worker.js", import.meta.url));
  return { worker, allocatedAtStart: sharedBytesAllocated(), keepUntil: 0 };
}

/** Starts a thread that runs `module`. */
export function startWorker(module: URL, workerData?: unknown): Worker {
  // Workers inherit the process's flags, and `--input-type` would make them refuse to load a file.
  const entry = `await import(${JSON.stringify(module.href)})`;
  return new Worker(new URL(`data:text/javascript,${encodeURIComponent(entry)}`), { workerData });
}

function retire(thread: Thread): void {
  idle.delete(thread);
  clearTimeout(thread.idleTimer);
  void thread.worker.terminate();
}

function runOn(thread: Thread, call: Call): void {
  const { worker } = thread;
  const finish = (reply: TaskReply, isHealthy: boolean): void => {
    worker.off("message", onReply).off("error", onFailure).off("exit", onExit).unref();
    call.signal?.removeEventListener("abort", onAbort);
    running.delete(call);
    if (isHealthy) {
      idle.add(thread);
      const now = performance.now();
      thread.keepUntil = Math.max(thread.keepUntil, now + 1000 * (call.request.keepSeconds ?? 0));
      const wait = Math.max(RETIRE_AFTER_IDLE_MS, thread.keepUntil - now);
      thread.idleTimer = setTimeout(() => retire(thread), wait).unref();
    } else retire(thread);
    if ("result" in reply) call.resolve(reply.result);
    else call.reject("error" in reply ? reply.error : revive(reply.explained, reply.message));
    dispatch();
  };
  const onReply = (reply: TaskReply): void => finish(reply, true);
  const onFailure = (error: unknown): void => finish({ error }, false);
  const onExit = (code: number): void => onFailure(new Error(`A worker thread exited with code ${code}.`));
  const onAbort = (): void => onFailure(call.signal?.reason);

  running.add(call);
  worker.on("message", onReply).on("error", onFailure).on("exit", onExit).ref();
  call.signal?.addEventListener("abort", onAbort);
  try {
    worker.postMessage(call.request);
  } catch (error) {
    onFailure(error);
  }
}

function revive(name: string, message: string): EarmarkError {
  if (name === "UsageError") return new UsageError(message);
  return name === "InputError" ? new InputError(message) : new EarmarkError(message);
}
