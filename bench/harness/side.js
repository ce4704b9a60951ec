// Runs one exported function of a case in this fresh process, and prints its result with the peak memory.
const [module, name, input] = process.argv.slice(2);
const result = await (await import(module))[name](JSON.parse(input));
console.log(JSON.stringify({ peakBytes: 1024 * process.resourceUsage().maxRSS, ...result }));
