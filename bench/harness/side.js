// Runs one exported function of a case in this fresh process, and prints its result with the peak memory.
import { existsSync, readFileSync } from "node:fs";

/** On Linux, `maxRSS` starts from the memory of the process that launched this one. */
function peakBytes() {
  const status = "/proc/self/status";
  if (!existsSync(status)) return 1024 * process.resourceUsage().maxRSS;
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(status, "utf8"))[1]);
}

const [module, name, input] = process.argv.slice(2);
const result = await (await import(module))[name](JSON.parse(input));
console.log(JSON.stringify({ peakBytes: peakBytes(), ...result }));
