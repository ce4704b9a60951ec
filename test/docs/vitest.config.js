import { defineConfig } from "vitest/config";

export default defineConfig({
  test: { include: ["test/docs/*.docs.js"], testTimeout: 600_000, hookTimeout: 600_000, maxConcurrency: 2 },
});
