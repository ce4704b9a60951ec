// Audio checks that run ffmpeg, fuzz the parsers or train on a folder: npm run test:audio
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import base from "../../../vitest.config.js";

export default defineConfig({
  ...base,
  root: fileURLToPath(new URL("../../..", import.meta.url)),
  test: { ...base.test, include: ["test/audio/slow/*.slow.js"] },
});
