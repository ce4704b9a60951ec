import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/spark/*.spark.js"],
    globalSetup: ["test/spark/setup.js"],
    fileParallelism: false,
    // A guard against hangs, not a measure of speed.
    testTimeout: 900_000,
    hookTimeout: 900_000,
  },
});
