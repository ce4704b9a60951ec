import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { scratchFolder } from "./support/files.js";

const script = fileURLToPath(new URL("../scripts/sum-tests.js", import.meta.url));
const file = (status, ...statuses) => ({
  status,
  assertionResults: statuses.map((each) => ({
    status: each,
    fullName: each === "skipped" ? "real (skipped: ../shared/data is absent) rows" : "rows",
  })),
});
const good = JSON.stringify({ testResults: [file("passed", "passed", "passed", "skipped")] });

test.each([
  [good, 0, /2 need the real data.*\n4 passed, 0 failed, 2 skipped\n$/],
  [
    JSON.stringify({ testResults: [file("failed", "failed", "passed"), file("failed")] }),
    1,
    /\n3 passed, 2 failed/,
  ],
  [JSON.stringify({ testResults: [file("passed", "skipped")] }), 1, /other ran no test/],
  ["", 1, /other ran no test.*\n2 passed, 1 failed, 1 skipped\n$/s],
])("the total of a good suite and another, case %#", (other, exitCode, output) => {
  const folder = scratchFolder({ "good.json": good, "other.json": other });
  const { status, stdout } = spawnSync(process.execPath, [script, folder], { encoding: "utf8" });
  expect([status, stdout]).toEqual([exitCode, expect.stringMatching(output)]);
});
