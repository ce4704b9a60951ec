// The pool's workers import task modules outside vitest, so they need their own way to read src/*.ts.
import { isMainThread } from "node:worker_threads";

if (!isMainThread) {
  const { register } = await import("tsx/esm/api");
  register();
}
