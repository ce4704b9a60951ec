import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export const earmarkPath = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

/** Runs the built command line as a user would. */
export function earmark(args, { cwd, input, env } = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [earmarkPath, ...args], {
    cwd,
    input,
    env: { ...process.env, ...env },
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  return { status, stdout, stderr };
}

/** The JSON result of a command that must succeed. */
export function earmarkJson(args, options) {
  const { status, stdout, stderr } = earmark([...args, "--format", "json"], options);
  if (status !== 0) throw new Error(`earmark ${args.join(" ")} exited with ${status}:\n${stderr}`);
  return JSON.parse(stdout);
}
