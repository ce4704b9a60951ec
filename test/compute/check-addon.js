// Runs the kernel cases on the addons in a folder, without vitest: node test/compute/check-addon.js FOLDER
import assert from "node:assert/strict";
import { resolve } from "node:path";
import { loadAddon } from "../../dist/compute/kernels.js";
import * as portable from "../../dist/compute/portable/index.js";
import { cases, checkAgainstTwin, checkGuards, guardCases } from "./kernel-cases.js";

const folder = resolve(process.argv[2]);
const base = loadAddon("base", folder);
assert.ok(base, `${folder} holds no addon that loads`);

for (const path of ["base", "avx2", "avx512"].slice(0, base.vectorLevel({}) + 1)) {
  const addon = loadAddon(path, folder);
  for (const each of cases) checkAgainstTwin(each, addon, portable);
  for (const each of guardCases) checkGuards(each, addon, portable);
  console.log(
    `${process.arch} ${path}: ${cases.length} cases match, and ${guardCases.length} kernels check their input`,
  );
}
