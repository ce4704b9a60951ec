// A build step: copies each option's description, default and range from its zod schema into dist/**/*.d.ts.
// The public option types are derived from those declarations, so an editor shows the text on hover.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import ts from "typescript";
import { z } from "zod";

const dist = fileURLToPath(new URL("../dist", import.meta.url));

const listVariables = (file) =>
  file.statements.filter(ts.isVariableStatement).flatMap((each) => each.declarationList.declarations);

/** The values of a module's constants. A copy is loaded, so that it can export the private ones too. */
async function loadConstants(path, names) {
  const copy = path.replace(/\.d\.ts$/, `.${process.pid}.mjs`);
  const code = readFileSync(path.replace(/\.d\.ts$/, ".js"), "utf8");
  writeFileSync(copy, `${code}\nexport const __constants = { ${names.join(", ")} };`);
  try {
    return (await import(pathToFileURL(copy))).__constants;
  } finally {
    rmSync(copy);
  }
}

/** The object schemas in `value`, which may be a model or a table of models. Notes each model's name in `owners`. */
function findSchemas(value, owners, depth = 0) {
  if (value instanceof z.ZodObject) return [value];
  if (typeof value !== "object" || value === null || value instanceof z.ZodType || depth > 3) return [];
  if (typeof value.name === "string" && value.options instanceof z.ZodObject && !owners.has(value.options)) {
    owners.set(value.options, value.name);
  }
  return Object.values(value).flatMap((each) => findSchemas(each, owners, depth + 1));
}

/** The `{ ... }` of every `ZodObject<{ ... }>` in a declaration. */
function findShapes(node, found = []) {
  const name = ts.isImportTypeNode(node) ? node.qualifier : ts.isTypeReferenceNode(node) && node.typeName;
  const shape = name && /\bZodObject$/.test(name.getText()) && node.typeArguments?.[0];
  if (shape && ts.isTypeLiteralNode(shape)) found.push(shape);
  else ts.forEachChild(node, (child) => void findShapes(child, found));
  return found;
}

const listScalars = (schema) =>
  (schema.anyOf ?? (schema.items ? [schema.items] : undefined))?.flatMap(listScalars) ?? [schema];

function describeRange({ type, minimum, maximum, exclusiveMinimum, exclusiveMaximum }, _at, alternatives) {
  // zod gives every integer the limits of a safe one.
  const limits = Object.entries({
    "at least": minimum,
    above: exclusiveMinimum,
    "at most": maximum,
    below: exclusiveMaximum,
  }).flatMap(([words, limit]) =>
    Math.abs(limit) < Number.MAX_SAFE_INTEGER
      ? [`${words} ${limit.toLocaleString("en", { maximumFractionDigits: 20 })}`]
      : [],
  );
  if (limits.length === 0) return undefined;
  if (alternatives.some((each) => each.type === "string")) return `As a number, ${limits.join(" and ")}.`;
  return `${type === "integer" ? "A whole number" : "A number"}, ${limits.join(" and ")}.`;
}

function describeOption(option, model) {
  const schema = z.toJSONSchema(option, { io: "input", unrepresentable: "any" });
  if (!schema.description) return undefined;
  const [, text, computedDefault] = /^(.*?)(?: \(default: (.*)\))?\.?$/s.exec(schema.description);
  const fallback = schema.default === undefined ? computedDefault : `\`${JSON.stringify(schema.default)}\``;
  const sentences = [
    model ? `For \`${model}\`: ${text}.` : `${text[0].toUpperCase()}${text.slice(1)}.`,
    listScalars(schema).map(describeRange).find(Boolean),
    fallback && `Default: ${fallback}.`,
  ];
  return sentences.filter(Boolean).join(" ").replaceAll("*/", "*\\/");
}

const nameMember = (member) => member.name.text;

/** Edits that put a comment above each option of `shapes`, in place of any that is there. */
function commentShapes(shapes, schemas, owners) {
  const unused = [...schemas];
  return shapes.flatMap(({ members }) => {
    const names = members.map(nameMember).sort().join();
    const matches = (schema) => Object.keys(schema.shape).sort().join() === names;
    const at = unused.findIndex(matches);
    const schema = at < 0 ? schemas.find(matches) : unused.splice(at, 1)[0];
    return members.flatMap((member) => {
      const text = schema && describeOption(schema.shape[nameMember(member)], owners.get(schema));
      if (!text) return [];
      const indent = /[ ]*$/.exec(member.getFullText().slice(0, member.getLeadingTriviaWidth()))[0];
      return [{ start: member.pos, end: member.getStart(), text: `\n${indent}/** ${text} */\n${indent}` }];
    });
  });
}

const owners = new Map();
const modules = [];
for (const name of readdirSync(dist, { recursive: true }).sort()) {
  if (!name.endsWith(".d.ts") || name.startsWith("cli")) continue;
  const path = join(dist, name);
  const emitted = readFileSync(path, "utf8");
  // TypeScript takes the brace of TSDoc's `@throws {@link X}` for a type, and garbles the line on hover.
  const text = emitted.replace(/@throws \{@link (\w+)\}/g, "@throws {$1}");
  if (text !== emitted) writeFileSync(path, text);
  if (!text.includes("ZodObject<{") && !name.endsWith(join("models", "table.d.ts"))) continue;
  const variables = listVariables(ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true));
  const names = variables.map(({ name }) => name.getText());
  const values = await loadConstants(path, names);
  // The module itself holds the schemas that the tables of models refer to; its copy holds equal ones.
  Object.assign(values, await import(pathToFileURL(path.replace(/\.d\.ts$/, ".js"))));
  const declarations = variables.map((node, at) => [
    findShapes(node),
    findSchemas(values[names[at]], owners),
  ]);
  modules.push({ path, text, declarations });
}

for (const { path, text, declarations } of modules) {
  const edits = declarations.flatMap(([shapes, schemas]) => commentShapes(shapes, schemas, owners));
  const documented = edits.reduceRight(
    (result, edit) => result.slice(0, edit.start) + edit.text + result.slice(edit.end),
    text,
  );
  if (documented !== text) writeFileSync(path, documented);
}
