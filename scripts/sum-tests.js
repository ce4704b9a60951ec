// Adds up Vitest's JSON reports in a folder, and ends with one line of totals: node scripts/sum-tests.js FOLDER
// It fails if a test failed, or if a suite ran none. A suite that crashed leaves its report empty.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";

const NO_REAL_DATA = "../shared/data is absent";

function countTests(path) {
  const files = JSON.parse(readFileSync(path, "utf8") || "{}").testResults ?? [];
  const tests = files.flatMap((file) => file.assertionResults);
  const count = (status) => tests.filter((test) => test.status === status).length;
  // A file that could not be loaded, or whose set-up failed, has no failed test to show for it.
  const broken = files.filter(
    (file) => file.status === "failed" && !file.assertionResults.some((test) => test.status === "failed"),
  );
  return {
    suite: basename(path, ".json"),
    passed: count("passed"),
    failed: count("failed") + broken.length,
    skipped: tests.length - count("passed") - count("failed"),
    lackData: tests.filter((test) => test.fullName.includes(NO_REAL_DATA)).length,
  };
}

const [folder] = process.argv.slice(2);
const suites = readdirSync(folder).map((name) => countTests(join(folder, name)));
const sum = (key) => suites.reduce((total, suite) => total + suite[key], 0);
const empty = suites.filter(({ passed, failed }) => passed + failed === 0);

for (const { suite } of empty) console.log(`The suite ${suite} ran no test, which counts as a failure.`);
if (sum("lackData") > 0) {
  console.log(`Of the skipped tests, ${sum("lackData")} need the real data, and ${NO_REAL_DATA}.`);
}
const failed = sum("failed") + empty.length;
console.log(`${sum("passed")} passed, ${failed} failed, ${sum("skipped")} skipped`);
process.exitCode = failed > 0 || suites.length === 0 ? 1 : 0;
