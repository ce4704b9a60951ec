// Installs the notebooks' packages, Jupyter and the TypeScript kernel, all inside notebooks/.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { pythonEnvironment } from "../../scripts/python-environment.js";

export const folder = dirname(import.meta.dirname);
const environment = join(folder, ".venv");

async function installPackages() {
  const lock = readFileSync(join(folder, "package-lock.json"), "utf8");
  const stamp = join(folder, "node_modules", ".installed");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === lock) return;
  const npm = spawn("npm", ["ci", "--no-audit", "--no-fund"], { cwd: folder, stdio: ["ignore", 2, 2] });
  const [code] = await once(npm, "exit");
  if (code !== 0) throw new Error("npm ci failed in notebooks/; its messages are above.");
  writeFileSync(stamp, lock);
}

async function installJupyter() {
  // Most of Jupyter's modules are never loaded, so compiling them all is time lost.
  process.env.PIP_COMPILE = "false";
  return pythonEnvironment(environment, join(folder, "requirements.txt"));
}

function registerKernel() {
  const tslab = join(folder, "node_modules", "tslab", "bin", "tslab");
  const kernel = {
    argv: [process.execPath, tslab, "kernel", "--config-path", "{connection_file}"],
    display_name: "TypeScript (Earmark)",
    language: "typescript",
  };
  const home = join(environment, "share", "jupyter", "kernels", "earmark");
  mkdirSync(home, { recursive: true });
  writeFileSync(join(home, "kernel.json"), JSON.stringify(kernel, null, 2));
}

/** Kernels run in notebooks/, so the paths to data are made absolute here. */
function dataPaths() {
  const given = Object.entries(process.env).filter(([name, path]) => name.startsWith("NOTEBOOK_") && path);
  return Object.fromEntries(given.map(([name, path]) => [name, resolve(path)]));
}

/** Installs whatever is missing. Returns a function that starts `jupyter COMMAND ARGUMENTS` in notebooks/. */
export async function install() {
  if (!existsSync(join(folder, "..", "dist", "index.js")))
    throw new Error("Earmark is not built. Run npm ci in the repository's root first.");
  const [, bin] = await Promise.all([installPackages(), installJupyter()]);
  registerKernel();
  const env = {
    ...process.env,
    ...dataPaths(),
    JUPYTER_CONFIG_DIR: join(environment, "user", "config"),
    JUPYTER_DATA_DIR: join(environment, "user", "data"),
    IPYTHONDIR: join(environment, "user", "ipython"),
  };
  return (command, args) =>
    spawn(join(bin, `jupyter-${command}`), args, { cwd: folder, env, stdio: "inherit" });
}

/** Ends the script with the error's message alone. */
export function fail(error) {
  console.error(error.message);
  process.exit(1);
}
