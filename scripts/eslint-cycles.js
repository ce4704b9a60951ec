// An ESLint rule: no files import each other in a circle. Type imports and dynamic imports count.
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import ts from "typescript";
import { onRelativeImports } from "./eslint-layers.js";

const cache = new Map();

function resolveImport(file, specifier) {
  const path = resolve(dirname(file), specifier);
  return [path.replace(/\.js$/, ".ts"), path].find((each) => existsSync(each));
}

function listImports(file) {
  const { mtimeMs } = statSync(file);
  if (cache.get(file)?.mtimeMs !== mtimeMs) {
    const imports = ts
      .preProcessFile(readFileSync(file, "utf8"))
      .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
      .flatMap(({ fileName }) => resolveImport(file, fileName) ?? []);
    cache.set(file, { mtimeMs, imports });
  }
  return cache.get(file).imports;
}

/** The shortest chain of imports from one file to another, if there is one. */
function findChain(from, to) {
  const chains = new Map([[from, [from]]]);
  for (const [file, chain] of chains) {
    if (file === to) return chain;
    for (const next of listImports(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

export const noCycles = {
  meta: { type: "problem", schema: [] },
  create: (context) =>
    onRelativeImports((source) => {
      const { filename, cwd } = context;
      const target = resolveImport(filename, source.value);
      const chain = target && findChain(target, filename);
      if (!chain) return;
      const circle = [filename, ...chain].map((file) => relative(cwd, file)).join(" → ");
      context.report({ node: source, message: `These files import each other in a circle: ${circle}` });
    }),
};
