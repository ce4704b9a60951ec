// ONNX exports in ONNX Runtime, which it installs: npm run test:onnx
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import base from "../../../vitest.config.js";

export default defineConfig({
  ...base,
  root: fileURLToPath(new URL("../../..", import.meta.url)),
  test: { ...base.test, include: ["test/export/onnx/*.slow.js"] },
});
