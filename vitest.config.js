import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    // Sharing a process between files keeps the thread pool warm.
    isolate: false,
    maxWorkers: 2,
    execArgv: ["--import", new URL("test/support/load-typescript.js", import.meta.url).href],
    // Built code needs no transform.
    server: { deps: { external: [/\/dist\//] } },
    setupFiles: ["test/support/setup.js"],
    // A guard against hangs, not a measure of speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
