// Executes the notebooks top to bottom, or those named, and fails on any error.
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { fail, folder, install } from "./support/install.js";

const AT_ONCE = 2;
const SECONDS_PER_CELL = 1800;
const executed = join(folder, ".cache", "executed");

const outputsOf = (path) =>
  JSON.parse(readFileSync(path, "utf8")).cells.flatMap((cell) => cell.outputs ?? []);

/** Returns what went wrong, or nothing. */
async function faultOf(path) {
  if (process.env.CI && outputsOf(path).length > 0) return "It was committed with outputs. Clear them.";
  const run = jupyter("nbconvert", [
    path,
    "--to=notebook",
    "--execute",
    // tslab's message is in the cell's output, which is saved only if the run goes on.
    "--allow-errors",
    `--output-dir=${executed}`,
    `--ExecutePreprocessor.timeout=${SECONDS_PER_CELL}`,
    "--log-level=ERROR",
  ]);
  const [code] = await once(run, "exit");
  if (code !== 0) return "Jupyter could not run it; its messages are above.";
  // tslab reports type errors, exceptions and unhandled rejections alike as text on standard error.
  const errors = outputsOf(join(executed, basename(path))).filter(
    (output) => output.output_type === "error" || output.name === "stderr",
  );
  return errors.length === 0 ? undefined : errors.flatMap((each) => each.text ?? each.evalue).join("");
}

const named = process.argv.slice(2).map((path) => resolve(path));
const all = readdirSync(folder).flatMap((name) => (name.endsWith(".ipynb") ? [join(folder, name)] : []));
const waiting = named.length > 0 ? named : all;
const jupyter = await install().catch(fail);

async function work() {
  while (waiting.length > 0) {
    const path = waiting.shift();
    const fault = await faultOf(path).catch((error) => error.message);
    console.log(fault === undefined ? `passed  ${basename(path)}` : `FAILED  ${basename(path)}\n${fault}`);
    if (fault !== undefined) process.exitCode = 1;
  }
}

await Promise.all(Array.from({ length: AT_ONCE }, work));
console.log(`The executed copies are in ${executed}.`);
