import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, onTestFinished } from "vitest";

const sharedData = fileURLToPath(new URL("../../../shared/data", import.meta.url));

/** A path inside the real data, which lies beside the checkout and is never committed. */
export const realData = (...parts) => join(sharedData, ...parts);

/** A suite that needs the real data, and says so when it has to skip. */
export function describeOnRealData(name, suite) {
  if (existsSync(sharedData)) describe(name, suite);
  else describe.skip(`${name} (skipped: ../shared/data is absent)`, suite);
}

/** A new folder holding `files` ({ "a/b.csv": content }), removed when the running test ends. */
export function scratchFolder(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "earmark-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const scratchFile = (name, content) => join(scratchFolder({ [name]: content }), name);
