// Runs the manual's `earmark serve` and `curl` lines. Each server gets a free port in place of the one shown.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { earmarkPath } from "../support/cli.js";

const ADDRESS = /http:\/\/127\.0\.0\.1:(\d+)/;

/** By project folder and the port shown. */
// The examples must never write to the database of whoever runs them.
delete process.env.EARMARK_DATABASE_URL;

const servers = new Map();

export const stopServers = () => Promise.all([...servers.values()].map(({ stop }) => stop()));

/** Gives what the server printed as it started. It takes the place of any earlier one on its port. */
export async function startServer(cwd, args) {
  const port = args.includes("--port") ? args[args.indexOf("--port") + 1] : "8080";
  await servers.get(`${cwd} ${port}`)?.stop();
  const child = spawn(process.execPath, [earmarkPath, ...args, "--port", "0"], { cwd });
  const exited = once(child, "close");
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const [first] = await Promise.race([once(child.stdout, "data"), exited]);
  const [url] = ADDRESS.exec(first) ?? [];
  if (!url) throw new Error(`earmark ${args.join(" ")} failed:\n${log}`);
  servers.set(`${cwd} ${port}`, { url, stop: () => (child.kill(), exited) });
  return log + String(first).replace(url, `http://127.0.0.1:${port}`);
}

/** Calls a server that the page has started, and no other. */
export async function runCurl(cwd, args) {
  const [shown, port] = ADDRESS.exec(args.join(" ")) ?? [];
  const server = servers.get(`${cwd} ${port}`);
  if (!server) throw new Error(`The page has started no server for: curl ${args.join(" ")}`);
  const actual = args.map((arg) => arg.replace(shown, server.url));
  return `${(await promisify(execFile)("curl", ["--fail", "--noproxy", "*", ...actual], { cwd })).stdout}\n`;
}
