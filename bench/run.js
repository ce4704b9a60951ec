// Runs Earmark beside its peers and prints a Markdown table for each case. See README.md.
import { readdirSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { kernelPath } from "../dist/compute/kernels.js";
import { createBench } from "./harness/bench.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    scale: { type: "string", default: "1" },
    runs: { type: "string", default: "3" },
    match: { type: "string", default: "" },
    only: { type: "string" },
  },
});

const folder = new URL("cases/", import.meta.url);
const known = readdirSync(folder).map((file) => file.replace(/\.js$/, ""));
const unknown = positionals.filter((name) => !known.includes(name));
if (unknown.length > 0) {
  console.error(`There is no case named ${unknown[0]}. Choose from: ${known.join(", ")}.`);
  process.exit(2);
}

const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
console.log(
  `${cpus()[0].model}, ${availableParallelism()} cores, ${memory}, Node ${process.versions.node}, kernel ${kernelPath()}`,
);
for (const name of positionals.length > 0 ? positionals : known) {
  console.log(`\n## ${name}`);
  const { default: run } = await import(new URL(`${name}.js`, folder).href);
  await run(createBench({ ...values, scale: Number(values.scale), runs: Number(values.runs) }));
}
