// An ESLint rule: a folder of src/ imports only from rows below its own, or from its row without a cycle.
import { dirname, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

const sourceRoot = fileURLToPath(new URL("../src", import.meta.url));

// Top to bottom. One order for all folders is what rules out a cycle within a row.
const order = [
  ["cli"],
  ["index", "workflows"],
  ["report", "export", "spark", "hybrid"],
  ["genre", "recs"],
  ["datasets", "io", "store", "tuning", "metrics"],
  ["compute"],
  ["core"],
].flat();

const layerOf = (path) =>
  relative(sourceRoot, path)
    .split(sep)[0]
    .replace(/\.[jt]s$/, "");

function faultIn(from, to) {
  const unknown = [from, to].find((layer) => !order.includes(layer));
  if (unknown) return `${unknown} has no place in the layers of scripts/eslint-layers.js.`;
  if (from === "genre" && to === "recs") return "genre and recs never import each other.";
  if (order.indexOf(to) < order.indexOf(from)) return `${from} may not import ${to}, which lies above it.`;
  return undefined;
}

export const layers = {
  meta: { type: "problem", schema: [] },
  create(context) {
    function check({ source }) {
      if (typeof source?.value !== "string" || !source.value.startsWith(".")) return;
      const target = resolve(dirname(context.filename), source.value);
      const message = faultIn(layerOf(context.filename), layerOf(target));
      if (message) context.report({ node: source, message });
    }
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
