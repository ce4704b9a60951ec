// Turns declared options into flags. A schema can adjust its flag with `.meta()`:
//   value: "FILE"    what the help calls the value
//   short: "k"       a one-letter form
//   repeated: true   a list given by repeating the flag, for values that may hold commas
//   solver: true     a model's option that says how it is computed and not what it learns; the help lists it last
//   once: true       the same, but each use of the flag takes one value, so that arguments may follow it
import { Option } from "commander";
import { z } from "zod";
import { OptionError } from "../core/errors.js";
import { toFlag, toOptionName, quote } from "../core/text.js";
import type { CommandDefinition } from "./command.js";
import { spellOptionsAsFlags } from "../workflows/text/option-names.js";

interface JsonSchema {
  type?: string;
  anyOf?: JsonSchema[];
  items?: JsonSchema;
  enum?: unknown[];
  default?: unknown;
  description?: string;
  value?: string;
  short?: string;
  repeated?: boolean;
  solver?: boolean;
  once?: boolean;
}

interface Declaration {
  /** Absent for a model's option. */
  heading?: string;
  shape: JsonSchema;
  model?: string;
}

const listAlternatives = (shape: JsonSchema): JsonSchema[] =>
  shape.anyOf?.flatMap(listAlternatives) ?? [shape];
const findArraySchema = (shape: JsonSchema): JsonSchema | undefined =>
  listAlternatives(shape).find(({ type }) => type === "array");
const listScalarSchemas = (shape: JsonSchema): JsonSchema[] =>
  listAlternatives(shape).flatMap((each) => (each.items ? listScalarSchemas(each.items) : [each]));
const isNumeric = ({ type }: JsonSchema): boolean => type === "number" || type === "integer";

/** Text that spells a number becomes one; other text is left for the option's own check to refuse. */
const parseNumberOrText = (text: string): number | string =>
  text.trim() === "" || Number.isNaN(Number(text)) ? text : Number(text);

function addToGrid(text: string, grid: Record<string, unknown[]> = {}): Record<string, unknown[]> {
  const [, name, values] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (!name) throw new OptionError("grid", `takes NAME=VALUE,VALUE, but got ${quote(text)}.`);
  const settings = values
    .split(",")
    .map((value) => (/^(true|false)$/.test(value) ? value === "true" : parseNumberOrText(value)));
  return { ...grid, [toOptionName(name)]: settings };
}

/** Reads "like=3,skip=-1", and adds to what earlier uses of the flag gave. */
const parseNamedNumbers =
  (option: string) =>
  (text: string, earlier: object = {}): object => {
    const pairs = text.split(",").map((pair) => {
      const [, name, value] = /^(.+)=([^=]+)$/s.exec(pair) ?? [];
      if (!name) throw new OptionError(option, `takes NAME=NUMBER, but got ${quote(pair)}.`);
      return [name, parseNumberOrText(value)] as const;
    });
    return { ...earlier, ...Object.fromEntries(pairs) };
  };

/** A switch shows no default, since its flag always turns the default over. */
function describeWithDefault({ description = "", default: fallback }: JsonSchema): string {
  const text = spellOptionsAsFlags(description);
  if (typeof fallback === "boolean") return fallback ? `do not ${text}` : text;
  const shown = [fallback].flat().join(",");
  return shown === "" ? text : `${text} (default: ${shown})`;
}

/** The command's first description of an option, then each model's. Models that agree share a line. */
function formatHelp(declarations: Declaration[]): string {
  const modelsByText = new Map<string, string[]>();
  for (const { shape, model } of declarations.filter(({ model }, at) => at === 0 || model)) {
    const text = describeWithDefault(shape);
    modelsByText.set(text, [...(modelsByText.get(text) ?? []), ...(model ? [model] : [])]);
  }
  return [...modelsByText]
    .map(([text, models]) => (models.length > 0 ? `${models.join(", ")}: ${text}` : text))
    .join("\n");
}

function formatChoices(leaves: JsonSchema[]): string {
  const names = [...new Set(leaves.flatMap((leaf) => leaf.enum ?? []))].join(", ");
  return names && `\n${leaves.some(isNumeric) ? "a number, or " : ""}one of: ${names}`;
}

/** N is a whole number, and F any number. */
function choosePlaceholder(leaves: JsonSchema[]): string {
  if (!leaves.some(isNumeric)) return "NAME";
  return leaves.some(({ type }) => type === "number") ? "F" : "N";
}

const LAST_HEADINGS = ["Several models", "Solver settings"];

function chooseHeading([{ heading, shape, model }, ...others]: Declaration[]): string {
  if (heading) return heading;
  if (shape.solver) return LAST_HEADINGS[1];
  return others.length > 0 ? LAST_HEADINGS[0] : `Model ${model}`;
}

function createFlag(name: string, declarations: Declaration[]): Option {
  const [{ shape }] = declarations;
  const leaves = declarations.flatMap((declaration) => listScalarSchemas(declaration.shape));
  const help = formatHelp(declarations) + formatChoices(leaves);
  const spelling = [shape.short && `-${shape.short}`, toFlag(name)].filter(Boolean).join(", ");
  const flag = (text: string): Option => new Option(text, help).helpGroup(`${chooseHeading(declarations)}:`);

  if (shape.type === "boolean") {
    return flag(shape.default === true ? toFlag(name).replace("--", "--no-") : spelling);
  }
  if (name === "grid") return flag(`${spelling} <NAME=V,V...>`).argParser(addToGrid);
  if (shape.type === "object")
    return flag(`${spelling} <${shape.value}[,...]>`).argParser(parseNamedNumbers(name));
  const parse = leaves.some(isNumeric) ? parseNumberOrText : (text: string): string => text;
  const value = shape.value ?? choosePlaceholder(leaves);
  if (shape.once)
    return flag(`${spelling} <${value}>`).argParser<string[]>((text, earlier = []) => [...earlier, text]);
  if (!findArraySchema(shape)) return flag(`${spelling} <${value}>`).argParser(parse);
  return flag(`${spelling} <${value}${shape.repeated ? "..." : `[,${value}]`}>`).argParser<unknown[]>(
    (text, earlier = []) => [...earlier, ...(shape.repeated ? [text] : text.split(",")).map(parse)],
  );
}

export function createFlags({
  options,
  models = [],
}: Pick<CommandDefinition, "options" | "models">): Option[] {
  const sets = [
    ...Object.entries(options).map(([heading, schema]) => ({ heading, schema, model: undefined })),
    ...models.map(({ name, options: schema }) => ({ heading: undefined, schema, model: name })),
  ];
  const declared = new Map<string, Declaration[]>();
  for (const { schema, ...place } of sets) {
    const { properties = {} } = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
    for (const [name, shape] of Object.entries(properties as Record<string, JsonSchema>)) {
      declared.set(name, [...(declared.get(name) ?? []), { ...place, shape }]);
    }
  }
  const place = (declarations: Declaration[]): number => LAST_HEADINGS.indexOf(chooseHeading(declarations));
  return [...declared]
    .sort(([, a], [, b]) => place(a) - place(b))
    .map(([name, declarations]) => createFlag(name, declarations));
}
