// Builds the C++ addon once per instruction set into prebuilds/, with no download.
//
//   --optional     a failure is only reported, since Earmark still runs on its portable kernel
//   --strict       warnings are errors
//   --sanitize     with AddressSanitizer and UBSan
//   --target NAME  for another machine, such as linux-arm64, with a cross-compiler in CXX
//   --out DIR      for the addons, instead of prebuilds/NAME
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs, promisify } from "node:util";

const root = fileURLToPath(new URL("..", import.meta.url));
const isMusl = process.platform === "linux" && !process.report.getReport().header.glibcVersionRuntime;
const { values: settings } = parseArgs({
  options: {
    optional: { type: "boolean" },
    strict: { type: "boolean" },
    sanitize: { type: "boolean" },
    target: { type: "string", default: `${process.platform}-${process.arch}${isMusl ? "-musl" : ""}` },
    out: { type: "string" },
  },
});
const [platform, arch] = settings.target.split("-");
const addonFolder = settings.out ?? join(root, "prebuilds", settings.target);
const objectFolder = join(settings.out ?? join(root, "build"), "objects");

const [compiler, ...compilerArguments] = (process.env.CXX || "c++").trim().split(/\s+/);
// These must match what vectorLevel in binding.cpp asks the processor for.
const avx2 = ["-mavx2", "-mfma", "-mf16c"];
const avx512 = [...avx2, "-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl"];
const instructionSets = arch === "x64" ? { base: [], avx2, avx512 } : { base: [] };
const sanitizers = settings.sanitize ? ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] : [];
const compileFlags = [
  ...["-std=c++17", "-fvisibility=hidden", "-ffp-contract=fast", "-fno-math-errno", "-DNAPI_VERSION=8"],
  ...(platform === "win32" ? [] : ["-fPIC"]),
  ...(settings.sanitize ? ["-O1", ...sanitizers] : ["-O3"]),
  ...["-Wall", "-Wextra"],
];
const linkFlags = ["-shared", ...(platform === "darwin" ? ["-undefined", "dynamic_lookup"] : [])];
const extraLinkFlags = process.env.LDFLAGS?.match(/\S+/g) ?? [];

const runCompiler = (args) =>
  promisify(execFile)(compiler, [...compilerArguments, ...args], { maxBuffer: Infinity });

/** A file's text followed by that of the headers it includes: all that its object code depends on. */
function withHeaders(path) {
  const text = readFileSync(path, "utf8");
  const headers = [...text.matchAll(/^#include "(.+)"/gm)].map(([, name]) => resolve(dirname(path), name));
  return text + headers.map(withHeaders).join("");
}

async function compile({ source, flags, object }) {
  // Only compiling again shows a file's warnings.
  if (existsSync(object) && !settings.strict) return;
  const { include_dir: nodeHeaders } = createRequire(import.meta.url)("node-api-headers");
  const strictness = settings.strict ? ["-Werror"] : [];
  await runCompiler([...flags, ...strictness, "-isystem", nodeHeaders, "-c", source, "-o", `${object}.part`]);
  renameSync(`${object}.part`, object);
}

async function build() {
  const sourceFolder = join(root, "src", "compute", "native");
  for (const folder of [objectFolder, addonFolder]) mkdirSync(folder, { recursive: true });
  const sources = readdirSync(sourceFolder, { recursive: true }).filter((name) => name.endsWith(".cpp"));
  const units = Object.entries(instructionSets).flatMap(([path, setFlags]) =>
    sources.map((name) => {
      const source = join(sourceFolder, name);
      const flags = [...compileFlags, ...setFlags];
      const recipe = JSON.stringify([compiler, compilerArguments, flags, withHeaders(source)]);
      const digest = createHash("sha256").update(recipe).digest("hex").slice(0, 16);
      return { path, source, flags, object: join(objectFolder, `${basename(name, ".cpp")}-${digest}.o`) };
    }),
  );

  const queue = units.values();
  await Promise.all(
    Array.from({ length: availableParallelism() }, async () => {
      for (const unit of queue) await compile(unit);
    }),
  );
  for (const path of Object.keys(instructionSets)) {
    const objects = units.filter((unit) => unit.path === path).map((unit) => unit.object);
    const addon = join(addonFolder, `earmark-${path}.node`);
    await runCompiler([...linkFlags, ...extraLinkFlags, ...sanitizers, ...objects, "-o", `${addon}.part`]);
    renameSync(`${addon}.part`, addon);
  }
  for (const name of readdirSync(objectFolder)) {
    if (!units.some((unit) => basename(unit.object) === name)) rmSync(join(objectFolder, name));
  }
}

try {
  await build();
} catch (error) {
  const isCompilerMissing = error.code === "ENOENT" && error.path === compiler;
  const cause = isCompilerMissing
    ? `There is no C++ compiler named ${compiler}. Install GCC or Clang, or name one in CXX.`
    : error.stderr || error.message;
  console.error(`Earmark's C++ kernel was not built; the slower portable one will be used.\n${cause}`);
  process.exitCode = settings.optional ? 0 : 1;
}
