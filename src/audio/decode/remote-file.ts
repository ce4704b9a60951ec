// Lets a worker read a file that is on a server. Decoders read by blocking calls, and requests cannot block, so the
// worker posts each range that it wants to the main thread and sleeps until the bytes are posted back.
import { randomUUID } from "node:crypto";
import { BroadcastChannel, receiveMessageOnPort } from "node:worker_threads";

/** A file on a server, as the main thread reads it. */
export interface RemoteFile {
  /** `signal` ends any request under way. An `AudioError` blames this file alone; any other error stops the run. */
  open(signal: AbortSignal): Promise<{ size: number; read(start: number, end: number): Promise<Uint8Array> }>;
}

/** A remote file as it crosses to a worker. */
export interface RemoteHandle {
  size: number;
  channel: string;
  /** Holds 1 while the worker waits for bytes. */
  waiting: Int32Array;
}

/** Answers a worker's reads of `file` until `signal` is aborted. After `onError` the worker must be ended. */
export async function shareRemoteFile(
  file: RemoteFile,
  signal: AbortSignal,
  onError: (error: unknown) => void,
): Promise<RemoteHandle> {
  const opened = await file.open(signal);
  signal.throwIfAborted();
  const waiting = new Int32Array(new SharedArrayBuffer(4));
  const channel = new BroadcastChannel(randomUUID());
  signal.addEventListener("abort", () => channel.close());
  async function answer([start, end]: [number, number]): Promise<void> {
    channel.postMessage(await opened.read(start, end));
    Atomics.store(waiting, 0, 0);
    Atomics.notify(waiting, 0);
  }
  channel.onmessage = (event) => void answer((event as { data: [number, number] }).data).catch(onError);
  return { size: opened.size, channel: channel.name, waiting };
}

/** The worker's side: blocks until it has the bytes in [start, end). */
export function readRemoteRange(
  { channel: name, waiting }: RemoteHandle,
  start: number,
  end: number,
): Buffer {
  const channel = new BroadcastChannel(name);
  try {
    Atomics.store(waiting, 0, 1);
    channel.postMessage([start, end]);
    // The wake-up for one read can arrive during the next, so the flag decides.
    while (Atomics.load(waiting, 0) === 1) Atomics.wait(waiting, 0, 1);
    const { buffer, byteOffset, length } = receiveMessageOnPort(channel as never)?.message as Uint8Array;
    return Buffer.from(buffer, byteOffset, length);
  } finally {
    channel.close();
  }
}
