// Installs the package into empty projects outside the checkout, in each way that users do.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import {
  createProject,
  fastestKernel,
  linuxNode,
  measureInstall,
  pathWithoutCompiler,
  root,
  run,
  runStudy,
  scratch,
} from "./support.js";

function installProject(name, installArguments, env) {
  const project = createProject(name);
  run(project, ["npm", "install", "--prefer-offline", ...installArguments], env);
  return project;
}

/** The objects that the checkout has compiled, so that a build elsewhere has only to link them. */
function lendObjects(folder) {
  const objects = join("build", "objects");
  if (existsSync(join(root, objects)))
    cpSync(join(root, objects), join(folder, objects), { recursive: true });
}

let tarball, packed;
beforeAll(() => {
  // Packing compiles, so it happens in a clone: other suites may be running on this checkout's dist/.
  const clone = join(scratch, "clone");
  run(root, ["git", "clone", "--quiet", root, clone]);
  symlinkSync(join(root, "node_modules"), join(clone, "node_modules"));
  lendObjects(clone);
  [packed] = JSON.parse(run(clone, ["npm", "pack", "--json", "--pack-destination", scratch]).stdout);
  tarball = join(scratch, packed.filename);
});

test("the package holds only what runs, and its licence", () => {
  const paths = packed.files.map(({ path }) => path);
  const wanted =
    /^(LICENSE|README\.md|package\.json|scripts\/build-native\.js|prebuilds\/.*\.node|dist\/.*\.(js|d\.ts)|src\/.*\.(cpp|h|py)|src\/(export\/assets|server\/page)\/.*)$/;
  expect(paths.filter((path) => !wanted.test(path))).toEqual([]);
  expect(paths).toContain("LICENSE");
});

test("publint and attw find no fault", () => {
  run(root, ["npx", "publint", "run", tarball, "--strict"]);
  // CommonJS reaches the package through require(esm), which attw does not model; a test below runs it.
  run(root, ["npx", "attw", tarball, "--profile", "esm-only"]);
});

test("the production dependencies that are not plainly permissive are those that the docs name", () => {
  const { packages } = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));
  const permissive = /^(MIT|ISC|Apache-2\.0|BSD-[23]-Clause|0BSD|Unlicense|BlueOak-1\.0\.0)$/;
  const others = Object.entries(packages).filter(
    ([, { dev, license }]) =>
      !dev &&
      !String(license)
        .split(" AND ")
        .every((each) => permissive.test(each)),
  );
  expect(others.map(([path, { license }]) => `${path}: ${license}`)).toEqual([
    "node_modules/codec-parser: LGPL-3.0-or-later",
    "node_modules/fossil-delta: BSD",
    "node_modules/h5wasm: SEE LICENSE IN LICENSE.txt",
  ]);
});

test("nothing that a user installs has an install script", () => {
  const { packages } = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));
  const scripted = Object.entries(packages).filter(
    ([, { dev, hasInstallScript }]) => hasInstallScript && !dev,
  );
  expect(scripted.map(([path]) => path)).toEqual([]);
});

test("no production dependency has a known high advisory", ({ skip }) => {
  const audit = spawnSync("npm", ["audit", "--omit=dev", "--json"], { cwd: root, encoding: "utf8" });
  const counts = JSON.parse(audit.stdout || "{}").metadata?.vulnerabilities;
  skip(!counts, "the registry does not answer audit requests");
  expect(counts).toMatchObject({ high: 0, critical: 0 });
});

describe("from the tarball, with no compiler and no scripts", () => {
  let project;
  beforeAll(() => {
    project = installProject(
      "tarball",
      ["--ignore-scripts", tarball, "typescript@6.0", "@types/node@20"],
      pathWithoutCompiler(),
    );
  });

  test("the study runs on the native kernel", () => {
    expect(runStudy(project).kernel).toBe(fastestKernel);
  });

  test("a strict TypeScript project compiles against it", () => {
    run(project, [
      "npx",
      "tsc",
      "--strict",
      "--noEmit",
      "--module",
      "nodenext",
      "--types",
      "node",
      "typed.mts",
    ]);
  });

  describe.each(["20.19", "24"])("on Node %s", (version) => {
    let node;
    beforeAll(() => {
      node = linuxNode(version);
      expect(run(project, [node, "--version"]).stdout).toContain(`v${version}.`);
    });

    test.each(["train.mjs", "require.cjs", "worker.mjs"])(
      "%s trains a model and exits by itself",
      (script) => {
        expect(run(project, [node, script]).stdout).toBe("c\n");
      },
    );

    test("the study runs on the same addon", () => {
      expect(runStudy(project, [node, "node_modules/.bin/earmark"]).kernel).toBe(fastestKernel);
    });
  });
});

describe("on a machine that the package has no kernel for", () => {
  let project;
  const listAdvice = (stderr) => [...stderr.matchAll(/slower portable one.*run: node (".*")/g)];
  beforeAll(() => {
    project = installProject("unsupported", [tarball]);
    rmSync(join(project, "node_modules/earmark/prebuilds"), { recursive: true });
  });

  test("the install leaves 15 MB of its 200 for a release's kernels", () => {
    expect(measureInstall(project)).toBeLessThan(185e6);
  });

  test("the library warns once", () => {
    const { stdout, stderr } = run(project, ["node", "train.mjs"]);
    expect([stdout, listAdvice(stderr).length]).toEqual(["c\n", 1]);
  });

  test("a command says so once, and the command that it names builds the fast kernel", () => {
    writeFileSync(join(project, "plays.csv"), "user,song\nann,a\nbob,a\nbob,b\n");
    const train = [
      "npx",
      "--no",
      "earmark",
      "recs",
      "train",
      "plays.csv",
      "--holdout",
      "0",
      "--format",
      "json",
    ];
    const { stdout, stderr } = run(project, train);
    const advice = listAdvice(stderr);
    expect([JSON.parse(stdout).kernel, advice.length]).toEqual(["portable", 1]);
    lendObjects(join(project, "node_modules/earmark"));
    run(project, ["node", JSON.parse(advice[0][1])]);
    expect(JSON.parse(run(project, train).stdout).kernel).toBe(fastestKernel);
  });
});
