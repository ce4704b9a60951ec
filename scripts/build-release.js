// Cross-builds the kernels for every supported machine with Zig, and packs them into a release tarball.
//
//   --targets A,B  only these, to try a change quickly
//   --no-pack      stop once the kernels are in build/release/NAME
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { pythonEnvironment } from "./python-environment.js";

// Earmark's name for each machine, and Zig's. The oldest glibc and macOS are no newer than Node 20's.
const zigTargets = {
  "linux-x64": "x86_64-linux-gnu.2.17",
  "linux-arm64": "aarch64-linux-gnu.2.17",
  "win32-x64": "x86_64-windows-gnu",
  "linux-x64-musl": "x86_64-linux-musl",
  "linux-arm64-musl": "aarch64-linux-musl",
  "darwin-arm64": "aarch64-macos.11.0",
  "darwin-x64": "x86_64-macos.10.15",
};

const root = fileURLToPath(new URL("..", import.meta.url));
const releaseFolder = join(root, "build", "release");
const { values: settings } = parseArgs({
  options: { targets: { type: "string" }, "no-pack": { type: "boolean" } },
});
const targets = settings.targets?.split(",") ?? Object.keys(zigTargets);
const unknown = targets.find((target) => !Object.hasOwn(zigTargets, target));
if (unknown) throw new Error(`There is no target ${unknown}. Choose from ${Object.keys(zigTargets)}.`);

const run = (command, args, options) =>
  execFileSync(command, args, { cwd: root, encoding: "utf8", stdio: ["ignore", "pipe", 2], ...options });

function buildKernels() {
  const bin = pythonEnvironment(join(root, ".cache", "zig"), join(root, "scripts", "requirements.txt"));
  for (const target of targets) {
    console.error(`Building the kernels for ${target}`);
    const env = {
      ...process.env,
      PATH: `${bin}${delimiter}${process.env.PATH}`,
      CXX: `python-zig c++ -target ${zigTargets[target]} -g0`,
      // Zig builds its C++ runtime at the link's level of optimisation.
      LDFLAGS: "-O2 -s",
    };
    const out = join(releaseFolder, target);
    run(process.execPath, ["scripts/build-native.js", "--target", target, "--out", out], { env });
  }
}

/** Packs a copy of the package, so that the checkout keeps the kernels that its own compiler built. */
function pack() {
  rmSync(join(root, "dist"), { recursive: true, force: true });
  run("npm", ["run", "build"]);
  const staging = join(releaseFolder, "package");
  rmSync(staging, { recursive: true, force: true });
  mkdirSync(staging);
  for (const name of ["dist", "scripts", "src", "README.md", "LICENSE"]) {
    cpSync(join(root, name), join(staging, name), { recursive: true });
  }
  for (const target of targets) {
    for (const name of readdirSync(join(releaseFolder, target)).filter((each) => each.endsWith(".node"))) {
      cpSync(join(releaseFolder, target, name), join(staging, "prebuilds", target, name));
    }
  }
  const { scripts, devDependencies, ...manifest } = JSON.parse(readFileSync(join(root, "package.json")));
  writeFileSync(join(staging, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
  const tarball = run("npm", ["pack", "--silent", "--pack-destination", root], { cwd: staging }).trim();
  console.log(join(root, tarball));
}

buildKernels();
if (!settings["no-pack"]) pack();
