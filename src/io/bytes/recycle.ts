// Left to the garbage collector, gigabytes of read text would each need fresh pages and force a full collection
// every few dozen chunks. Freeing a chunk as soon as it has been copied lets the next one take its memory.
import { MessageChannel, type MessagePort } from "node:worker_threads";

const disposable = new WeakSet<ArrayBufferLike>();
const MIN_BYTES = 2 ** 16;
let closedPort: MessagePort | undefined;

/** Marks the chunks of a stream that fills its buffers front to back, and never looks at a full one again. */
export async function* markRecyclable(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    if (chunk.buffer.byteLength >= MIN_BYTES) disposable.add(chunk.buffer);
    yield chunk;
  }
}

/** Frees the buffer of a marked chunk, if that is its last. This chunk and all before it must be done with. */
export function recycle({ buffer, byteOffset, length }: Buffer): void {
  if (byteOffset + length < buffer.byteLength || !disposable.delete(buffer)) return;
  // What is handed to a closed port is dropped at once.
  if (!closedPort) (closedPort = new MessageChannel().port1).close();
  closedPort.postMessage(undefined, [buffer as ArrayBuffer]);
}
