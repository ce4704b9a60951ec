import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Linter } from "eslint";
import typescript from "typescript-eslint";
import { expect, test } from "vitest";
import { noCycles } from "../scripts/eslint-cycles.js";
import { layers } from "../scripts/eslint-layers.js";
import { scratchFolder } from "./support/files.js";

test.each([
  ["recs/a.js", 'import "../compute/b.js"', 0],
  ["core/a.js", 'import "../io/b.js"', 1],
  ["genre/a.js", 'export * from "../recs/b.js"', 1],
  ["recs/a.js", 'import("../genre/b.js")', 1],
  ["genre/a.js", 'import "../audio/b.js"', 0],
  ["audio/a.js", 'import "../genre/b.js"', 1],
  ["workflows/a.js", 'import "../server/b.js"', 1],
  ["misc/a.js", 'import "../core/b.js"', 1],
])("in %s, %s breaks %i layer rules", (file, code, faults) => {
  const config = { plugins: { earmark: { rules: { layers } } }, rules: { "earmark/layers": "error" } };
  const path = fileURLToPath(new URL(`../src/${file}`, import.meta.url));
  expect(new Linter().verify(code, config, path)).toHaveLength(faults);
});

test.each([
  ['import "./a.js";', ["a.ts → b.ts → c.ts → a.ts"]],
  ['import type { A } from "./a.js";', ["a.ts → b.ts → c.ts → a.ts"]],
  ['export * from "./a.js";', ["a.ts → b.ts → c.ts → a.ts"]],
  ['await import("./a.js");', ["a.ts → b.ts → c.ts → a.ts"]],
  ['// import "./a.js";', []],
])("a chain of imports that ends with %s has the circles %j", (last, circles) => {
  const cwd = scratchFolder();
  const files = { "a.ts": 'import type { B } from "./b.js";', "b.ts": 'import "./c.js";', "c.ts": last };
  for (const [name, code] of Object.entries(files)) writeFileSync(join(cwd, name), code);
  const config = {
    files: ["*.ts"],
    languageOptions: { parser: typescript.parser },
    plugins: { earmark: { rules: { noCycles } } },
    rules: { "earmark/noCycles": "error" },
  };
  const messages = new Linter({ cwd }).verify(files["a.ts"], config, join(cwd, "a.ts"));
  expect(messages.map(({ message }) => message.split(": ")[1])).toEqual(circles);
});
