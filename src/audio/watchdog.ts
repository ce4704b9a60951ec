// Runs the work on each recording under a time limit, so that a decoder that hangs or crashes costs one file.
import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runTask, type Task } from "../compute/tasks.js";
import { mapConcurrently } from "../core/concurrency.js";
import { type Control, startTimer, threadCount } from "../core/control.js";
import { EarmarkError } from "../core/errors.js";
import { sharedArray } from "../core/memory.js";
import { removeOnExit } from "../core/temporary.js";
import { findFfmpeg } from "./decode/ffmpeg.js";
import type { Recording } from "./decode/index.js";
import { type RemoteFile, type RemoteHandle, shareRemoteFile } from "./decode/remote-file.js";
import { AudioError } from "./errors.js";
import type { Failure, RecordingJob } from "./worker-tasks.js";

const TICK_MS = 100;

/** Runs `task` on a worker, which is ended if it takes longer than `job.timeout` seconds. */
export async function runWatched<Job extends RecordingJob, Result>(
  task: Task<Job, Result | Failure>,
  job: Omit<Job, "started" | "ffmpeg" | "copyPath" | "recording"> & { recording: Recording | RemoteFile },
  control: Control,
): Promise<Result | Failure> {
  const { signal } = control;
  signal?.throwIfAborted();
  const started = sharedArray(Int32Array, 1);
  // A worker sees the environment as it was when the worker started.
  const ffmpeg = findFfmpeg();
  const copyPath = join(tmpdir(), `earmark-${randomUUID()}`);
  const forgetCopy = removeOnExit(copyPath);
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  let remote: RemoteHandle | undefined;
  let remoteFailure: unknown;
  // Counting ticks, unlike reading a clock, does not blame the file when the machine sleeps.
  let ticksLeft = Math.ceil((1000 * job.timeout) / TICK_MS) + 1;
  const timer = setInterval(() => {
    const isWaitingForServer = remote && Atomics.load(remote.waiting, 0) === 1;
    if (Atomics.load(started, 0) === 1 && !isWaitingForServer && --ticksLeft === 0) stop();
  }, TICK_MS);
  if (signal) setMaxListeners(0, signal);
  signal?.addEventListener("abort", stop);
  try {
    if ("open" in job.recording) {
      remote = await shareRemoteFile(job.recording, controller.signal, (error) => {
        remoteFailure = error;
        stop();
      });
    }
    return await runTask(
      task,
      { ...job, ...(remote && { recording: { remote } }), started, ffmpeg, copyPath } as Job,
      {
        ...control,
        signal: controller.signal,
      },
    );
  } catch (thrown) {
    signal?.throwIfAborted();
    const error = remoteFailure ?? thrown;
    if (error instanceof AudioError) return { fault: error.reason };
    if (error instanceof EarmarkError || Atomics.load(started, 0) === 0) throw error;
    return { fault: controller.signal.aborted ? "timed out" : "decoder crashed" };
  } finally {
    clearInterval(timer);
    if (remote) stop();
    signal?.removeEventListener("abort", stop);
    await unlink(copyPath).catch(() => undefined);
    forgetCopy();
  }
}

/** Visits each file and reports progress with the time left. By default, enough are under way to keep every core busy. */
export async function forEachFile<Item>(
  items: readonly Item[],
  step: string,
  control: Control,
  visit: (item: Item) => Promise<void>,
  atOnce = 2 * threadCount(control),
): Promise<void> {
  const elapsed = startTimer();
  const total = items.length;
  let done = 0;
  if (total > 0) control.onProgress?.({ step, done, total });
  await mapConcurrently(items, atOnce, async (item) => {
    await visit(item);
    done++;
    control.onProgress?.({ step, done, total, secondsLeft: (elapsed() * (total - done)) / done });
  });
}
