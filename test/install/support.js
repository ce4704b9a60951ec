// Empty projects outside the checkout, and what a user runs in them.
import { spawnSync } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, expect } from "vitest";
import { availablePaths } from "../../dist/compute/kernels.js";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const scratch = mkdtempSync(join(tmpdir(), "earmark-install-"));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** The kernel that an install on this machine must get. */
export const fastestKernel = availablePaths().at(-1);

// A user's shell has none of the settings that `npm run` passes down.
const userEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name)),
);

export function run(cwd, [command, ...args], env = {}) {
  const result = spawnSync(command, args, {
    cwd,
    env: { ...userEnv, ...env },
    encoding: "utf8",
    maxBuffer: 2 ** 28,
    timeout: 1_800_000,
  });
  expect(
    result.status,
    `${command} ${args.join(" ")}\n${result.stdout?.slice(-3000)}\n${result.stderr}`,
  ).toBe(0);
  return result;
}

export function createProject(name) {
  const project = join(scratch, name);
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), '{ "private": true }');
  cpSync(join(root, "test/install/consumer"), project, { recursive: true });
  return project;
}

/** The folder of a package from the registry, such as a Node or a package manager, unpacked once. */
export function unpackTool(spec) {
  const folder = join(root, ".cache", "tools", spec.replace(/\W/g, "-"));
  if (!existsSync(join(folder, "package"))) {
    mkdirSync(folder, { recursive: true });
    const tarball = run(folder, ["npm", "pack", "--silent", spec]).stdout.trim();
    run(folder, ["tar", "-xzf", tarball]);
    rmSync(join(folder, tarball));
  }
  return join(folder, "package");
}

export const linuxNode = (version, arch = process.arch) =>
  join(unpackTool(`node-linux-${arch}@${version}`), "bin", "node");

let plainTools;

/** A PATH with `node` first, the system's other programs, and no compiler. */
export function pathWithoutCompiler(node = process.execPath) {
  if (!plainTools) {
    mkdirSync((plainTools = join(scratch, "bin")));
    const isCompiler = /(^|-)(cc|c\+\+|gcc|g\+\+|clang(\+\+)?|make|cmake|ld|as)(-[\d.]+)?$/;
    for (const name of readdirSync("/usr/bin").filter((each) => !isCompiler.test(each))) {
      symlinkSync(join("/usr/bin", name), join(plainTools, name));
    }
  }
  const own = mkdtempSync(join(scratch, "node-"));
  symlinkSync(node, join(own, "node"));
  for (const name of ["npm", "npx"]) symlinkSync(join(dirname(process.execPath), name), join(own, name));
  return { PATH: [own, plainTools].join(delimiter), CXX: "" };
}

export const measureInstall = (project) =>
  Number(run(project, ["du", "--summarize", "--block-size=1", "node_modules"]).stdout.split("\t")[0]);

/** Checks the JSON of `earmark run`, and gives the name of its kernel. */
export function checkStudy(json) {
  const { recs, genre, kernel } = JSON.parse(json);
  expect(recs.models[0].metrics["ndcg@10"]).toBeGreaterThan(recs.baseline.metrics["ndcg@10"]);
  expect(genre.binary.models[0].metrics.auroc).toBeGreaterThan(0.7);
  return kernel;
}

export function runStudy(project, earmark = ["npx", "--no", "earmark"], env = {}) {
  const { stdout, stderr } = run(project, [...earmark, "run", "--format", "json"], env);
  return { kernel: checkStudy(stdout), stderr };
}
