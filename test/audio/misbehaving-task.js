/** Stands in for a decoder on a worker thread. */
export function misbehave({ how, started }) {
  Atomics.store(started, 0, 1);
  if (how === "hang") Atomics.wait(started, 0, 1, 20_000);
  if (how === "exit") process.exit(1);
  return { done: true };
}
