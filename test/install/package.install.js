// Installs the package into empty projects outside the checkout, in each way that users do.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, test } from "vitest";

const root = fileURLToPath(new URL("../..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "earmark-install-"));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

// A user's shell has none of the settings that `npm run` passes down.
const userEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name)),
);

function run(cwd, [command, ...args], env = {}) {
  const result = spawnSync(command, args, {
    cwd,
    env: { ...userEnv, ...env },
    encoding: "utf8",
    maxBuffer: 2 ** 28,
    timeout: 500_000,
  });
  expect(
    result.status,
    `${command} ${args.join(" ")}\n${result.stdout?.slice(-3000)}\n${result.stderr}`,
  ).toBe(0);
  return result;
}

function projectWith(name, installArguments, env) {
  const project = join(scratch, name);
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), '{ "private": true }');
  cpSync(join(root, "test/install/consumer"), project, { recursive: true });
  run(project, ["npm", "install", "--prefer-offline", ...installArguments], env);
  return project;
}

function study(project, earmark = ["npx", "--no", "earmark"]) {
  const { stdout, stderr } = run(project, [...earmark, "run", "--format", "json"]);
  const result = JSON.parse(stdout);
  expect(result.recs.models[0].metrics["ndcg@10"]).toBeGreaterThan(result.recs.baseline.metrics["ndcg@10"]);
  return { kernel: result.kernel, stderr };
}

let tarball, packed;
beforeAll(() => {
  // Packing compiles, so it happens in a clone: other suites may be running on this checkout's dist/.
  const clone = join(scratch, "clone");
  run(root, ["git", "clone", "--quiet", root, clone]);
  symlinkSync(join(root, "node_modules"), join(clone, "node_modules"));
  [packed] = JSON.parse(run(clone, ["npm", "pack", "--json", "--pack-destination", scratch]).stdout);
  tarball = join(scratch, packed.filename);
});

test("the package holds only what runs, and its licence", () => {
  const paths = packed.files.map(({ path }) => path);
  const wanted =
    /^(LICENSE|README\.md|package\.json|scripts\/build-native\.js|dist\/.*\.(js|d\.ts)|src\/.*\.(cpp|h|py)|src\/export\/assets\/.*)$/;
  expect(paths.filter((path) => !wanted.test(path))).toEqual([]);
  expect(paths).toContain("LICENSE");
});

test("publint and attw find no fault", () => {
  run(root, ["npx", "publint", "run", tarball, "--strict"]);
  // CommonJS reaches the package through require(esm), which attw does not model; a test below runs it.
  run(root, ["npx", "attw", tarball, "--profile", "esm-only"]);
});

test("no production dependency has a copyleft licence", () => {
  const { packages } = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));
  const permissive = /^(MIT|ISC|Apache-2\.0|BSD-[23]-Clause|0BSD|Unlicense|BlueOak-1\.0\.0)$/;
  const others = Object.entries(packages).filter(
    ([, { dev, license }]) =>
      !dev &&
      !String(license)
        .split(" AND ")
        .every((each) => permissive.test(each)),
  );
  expect(others.map(([path, { license }]) => `${path}: ${license}`)).toEqual([]);
});

test("no production dependency has a known high advisory", ({ skip }) => {
  const audit = spawnSync("npm", ["audit", "--omit=dev", "--json"], { cwd: root, encoding: "utf8" });
  const counts = JSON.parse(audit.stdout || "{}").metadata?.vulnerabilities;
  skip(!counts, "the registry does not answer audit requests");
  expect(counts).toMatchObject({ high: 0, critical: 0 });
});

describe("from the tarball, with a compiler", () => {
  let project;
  beforeAll(() => {
    project = projectWith("tarball", [tarball, "typescript@6.0", "@types/node@20"]);
  });

  test("the study runs on the native kernel", () => {
    expect(study(project).kernel).toMatch(/^(base|avx2|avx512)$/);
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
      node = join(projectWith(`node-${version}`, [`node@${version}`]), "node_modules/node/bin/node");
      expect(run(project, [node, "--version"]).stdout).toContain(`v${version}.`);
    });

    test.each(["train.mjs", "require.cjs", "worker.mjs"])(
      "%s trains a model and exits by itself",
      (script) => {
        expect(run(project, [node, script]).stdout).toBe("c\n");
      },
    );

    test("the study runs on the same addon", () => {
      expect(study(project, [node, "node_modules/.bin/earmark"]).kernel).not.toBe("portable");
    });
  });
});

/** The study runs on the portable kernel and says so once. Returns the script that it says will build the fast one. */
function expectPortable(project) {
  const { kernel, stderr } = study(project);
  const notices = [...stderr.matchAll(/slower portable one.*run: node (".*")/g)];
  expect([kernel, notices.length]).toEqual(["portable", 1]);
  return JSON.parse(notices[0][1]);
}

test("with --ignore-scripts it runs, and the command that it names builds the fast kernel", () => {
  const project = projectWith("no-scripts", [tarball, "--ignore-scripts"]);
  run(project, ["node", expectPortable(project)]);
  expect(study(project).kernel).not.toBe("portable");
});

test("from a git URL, with no compiler, it installs and runs", () => {
  expectPortable(
    projectWith("git", [`git+${pathToFileURL(root)}`], { CXX: join(scratch, "no-such-compiler") }),
  );
});
