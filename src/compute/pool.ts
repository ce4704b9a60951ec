// Worker threads shared by every job. They start on demand and never keep the process alive.
import { Worker } from "node:worker_threads";
import { EarmarkError, InputError, UsageError } from "../core/errors.js";
import { sharedBytesAllocated } from "../core/memory.js";

export interface TaskRequest {
  module: string;
  name: string;
  input: unknown;
  kernel: string;
}

export type TaskReply = { result: unknown } | { error: unknown } | { explained: string; message: string };

interface Call {
  request: TaskRequest;
  threads: number;
  signal: AbortSignal | undefined;
  resolve(result: unknown): void;
  reject(reason: unknown): void;
}

interface Thread {
  worker: Worker;
  allocatedAtStart: number;
  idleTimer?: NodeJS.Timeout;
}

// A worker holds on to every shared array that it has seen until it collects garbage, which one
// that allocates nothing never does. Replacing it now and then is what frees that memory.
const RETIRE_AFTER_BYTES = 2 ** 28;
const RETIRE_AFTER_IDLE_MS = 5000;

const waiting: Call[] = [];
const idle = new Set<Thread>();
let busyCount = 0;

/** Runs one request on a worker, once fewer than `threads` are busy. */
export function callWorker(request: TaskRequest, threads: number, signal?: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    waiting.push({ request, threads, signal, resolve, reject });
    dispatch();
  });
}

function dispatch(): void {
  while (waiting.length > 0 && busyCount < waiting[0].threads) {
    const [call] = waiting.splice(0, 1);
    if (call.signal?.aborted) call.reject(call.signal.reason);
    else runOn(takeThread(), call);
  }
}

function takeThread(): Thread {
  for (const thread of idle) {
    if (sharedBytesAllocated() - thread.allocatedAtStart > RETIRE_AFTER_BYTES) retire(thread);
  }
  for (const thread of idle) {
    idle.delete(thread);
    clearTimeout(thread.idleTimer);
    return thread;
  }
  const worker = startWorker(new URL("./worker.js", import.meta.url));
  return { worker, allocatedAtStart: sharedBytesAllocated() };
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
    busyCount--;
    if (isHealthy) {
      idle.add(thread);
      thread.idleTimer = setTimeout(() => retire(thread), RETIRE_AFTER_IDLE_MS).unref();
    } else retire(thread);
    if ("result" in reply) call.resolve(reply.result);
    else call.reject("error" in reply ? reply.error : revive(reply.explained, reply.message));
    dispatch();
  };
  const onReply = (reply: TaskReply): void => finish(reply, true);
  const onFailure = (error: unknown): void => finish({ error }, false);
  const onExit = (code: number): void => onFailure(new Error(`A worker thread exited with code ${code}.`));
  const onAbort = (): void => onFailure(call.signal?.reason);

  busyCount++;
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
