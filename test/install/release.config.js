import { defineConfig } from "vitest/config";

export default defineConfig({
  test: { include: ["test/install/*.release.js"], testTimeout: 3_600_000, hookTimeout: 3_600_000 },
});
