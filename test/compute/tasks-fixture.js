import { InputError } from "../../src/core/errors.js";

export function act({ action, value, busy }) {
  if (action === "refuse") throw new InputError("Not this one.");
  if (action === "exit") process.exit(3);
  if (action === "hang") Atomics.wait(busy, 0, 0);
  if (action !== "overlap") return 2 * value;
  const running = Atomics.add(busy, 0, 1) + 1;
  Atomics.wait(busy, 1, 0, 10);
  Atomics.sub(busy, 0, 1);
  return running;
}

export const task = { module: import.meta.url, run: act };
