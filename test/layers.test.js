import { fileURLToPath } from "node:url";
import { Linter } from "eslint";
import { expect, test } from "vitest";
import { layers } from "../scripts/eslint-layers.js";

test.each([
  ["recs/a.js", 'import "../compute/b.js"', 0],
  ["core/a.js", 'import "../io/b.js"', 1],
  ["genre/a.js", 'export * from "../recs/b.js"', 1],
  ["recs/a.js", 'import("../genre/b.js")', 1],
  ["misc/a.js", 'import "../core/b.js"', 1],
])("in %s, %s breaks %i layer rules", (file, code, faults) => {
  const config = { plugins: { earmark: { rules: { layers } } }, rules: { "earmark/layers": "error" } };
  const path = fileURLToPath(new URL(`../src/${file}`, import.meta.url));
  expect(new Linter().verify(code, config, path)).toHaveLength(faults);
});
