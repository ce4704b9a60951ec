// An ESLint rule: a folder of src/ imports only from rows below its own, or from its row without a cycle.
import { dirname, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

const sourceRoot = fileURLToPath(new URL("../src", import.meta.url));

// Top to bottom. One order for all folders is what rules out a cycle within a row.
const order = [
  ["cli", "server"],
  ["index", "workflows"],
  ["report", "export", "spark"],
  ["genre", "recs"],
  ["audio"],
  ["lists"],
  ["datasets", "io", "store", "tuning", "metrics"],
  ["catalogue"],
  ["compute"],
  ["core"],
].flat();

const findLayer = (path) =>
  relative(sourceRoot, path)
    .split(sep)[0]
    .replace(/\.[jt]s$/, "");

function findFault(from, to) {
  const unknown = [from, to].find((layer) => !order.includes(layer));
  if (unknown) return `${unknown} has no place in the layers of scripts/eslint-layers.js.`;
  if (from === "genre" && to === "recs") return "genre and recs never import each other.";
  if (order.indexOf(to) < order.indexOf(from)) return `${from} may not import ${to}, which lies above it.`;
  return undefined;
}

/** An ESLint visitor that calls `check` with the path in each relative import or re-export. */
export function onRelativeImports(check) {
  const visit = ({ source }) => {
    if (typeof source?.value === "string" && source.value.startsWith(".")) check(source);
  };
  return {
    ImportDeclaration: visit,
    ImportExpression: visit,
    ExportAllDeclaration: visit,
    ExportNamedDeclaration: visit,
    TSImportType: visit,
  };
}

export const layers = {
  meta: { type: "problem", schema: [] },
  create: (context) =>
    onRelativeImports((source) => {
      const target = resolve(dirname(context.filename), source.value);
      const message = findFault(findLayer(context.filename), findLayer(target));
      if (message) context.report({ node: source, message });
    }),
};
