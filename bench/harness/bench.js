import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { formatBytes } from "../../dist/core/text.js";
import { pythonEnvironment } from "../../scripts/python-environment.js";
import { cachedArrays, cachedSample, cacheFolder, realData } from "./data.js";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const figure = (value) => (typeof value === "number" ? String(Number(value.toPrecision(4))) : value);

const HEADING =
  "\n| Work | Program | Seconds | × the first | Peak memory | Quality |\n|---|---|--:|--:|--:|---|";

function python(script, input) {
  const bin =
    process.env.EARMARK_BENCH_PYTHON_BIN ??
    pythonEnvironment(join(cacheFolder, "venv"), pathOf("../requirements.txt"));
  // Left unset, OpenBLAS picks the kernel that suits the processor.
  const env = {
    OPENBLAS_CORETYPE: undefined,
    OPENBLAS_L2_SIZE: undefined,
    PYSPARK_PYTHON: join(bin, "python"),
  };
  return { command: [join(bin, "python"), pathOf(`../peers/${script}`), JSON.stringify(input)], env };
}

function node(module, run, input, env = {}) {
  return { command: [process.execPath, pathOf("side.js"), module, run.name, JSON.stringify(input)], env };
}

function runOnce({ command: [program, ...args], env }) {
  const options = { env: { ...process.env, ...env }, encoding: "utf8", maxBuffer: 2 ** 28 };
  const { status, stdout, stderr } = spawnSync(program, args, options);
  if (status !== 0) throw new Error(`${program} ${args[0]} failed:\n${stderr.slice(-4000)}`);
  return JSON.parse(stdout.trim().split("\n").at(-1));
}

export function createBench({ scale, runs, match, only }) {
  let hasHeading = false;

  /** Runs the sides in turn, each time in a new process, prints a row for each, and returns their medians. */
  function compare(work, sides) {
    if (!new RegExp(match).test(work)) return {};
    const chosen = Object.entries(sides).filter(([name]) => !only || new RegExp(only).test(name));
    if (!hasHeading) console.log(HEADING);
    hasHeading = true;
    const rounds = Array.from({ length: runs }, () => chosen.map(([, side]) => runOnce(side)));
    const results = chosen.map(([name], at) => {
      const [seconds, peakBytes] = ["seconds", "peakBytes"].map((key) =>
        median(rounds.map((round) => round[at][key])),
      );
      return [name, { ...rounds[0][at], seconds, peakBytes }];
    });
    for (const [at, [name, { seconds, peakBytes, quality = {} }]] of results.entries()) {
      const ratio = at === 0 ? "" : (seconds / results[0][1].seconds).toFixed(2);
      const scores = Object.entries(quality).map(([key, value]) => `${key} ${figure(value)}`);
      const cells = [
        at === 0 ? work : "",
        name,
        figure(seconds),
        ratio,
        formatBytes(peakBytes),
        scores.join(", "),
      ];
      console.log(`| ${cells.join(" | ")} |`);
    }
    return Object.fromEntries(results);
  }

  const sample = (options) => cachedSample({ ...options, scale: Math.max(0.001, options.scale * scale) });
  return { scale, compare, once: runOnce, node, python, sample, arrays: cachedArrays, realData, cacheFolder };
}
