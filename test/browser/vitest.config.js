// The slow suite, which needs Chromium, Firefox and ffmpeg: npm run test:browser
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import base from "../../vitest.config.js";

export default defineConfig({
  ...base,
  root: fileURLToPath(new URL("../..", import.meta.url)),
  test: { ...base.test, include: ["test/browser/*.browser.js"], testTimeout: 600_000 },
});
