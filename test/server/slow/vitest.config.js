// The server's long checks, which need Python for schemathesis: npm run test:server
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import base from "../../../vitest.config.js";

export default defineConfig({
  ...base,
  root: fileURLToPath(new URL("../../..", import.meta.url)),
  test: { ...base.test, include: ["test/server/slow/*.slow.js"], testTimeout: 1_800_000 },
});
