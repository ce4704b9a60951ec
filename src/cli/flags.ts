// Turns declared options into flags. A schema can adjust its flag with `.meta()`:
//   value: "FILE"    what the help calls the value
//   short: "k"       a one-letter form
//   repeated: true   a list given by repeating the flag, for values that may hold commas
import { Option } from "commander";
import { z } from "zod";
import { OptionError } from "../core/errors.js";
import { flagOf, optionOf, quote } from "../core/text.js";
import type { CommandDefinition } from "./command.js";

interface Shape {
  type?: string;
  anyOf?: Shape[];
  items?: Shape;
  enum?: unknown[];
  default?: unknown;
  description?: string;
  value?: string;
  short?: string;
  repeated?: boolean;
}

interface Declaration {
  heading: string;
  shape: Shape;
  model?: string;
}

const alternativesOf = (shape: Shape): Shape[] => shape.anyOf?.flatMap(alternativesOf) ?? [shape];
const listIn = (shape: Shape): Shape | undefined =>
  alternativesOf(shape).find(({ type }) => type === "array");
const leavesOf = (shape: Shape): Shape[] =>
  alternativesOf(shape).flatMap((each) => (each.items ? leavesOf(each.items) : [each]));
const isNumeric = ({ type }: Shape): boolean => type === "number" || type === "integer";

/** Text that spells a number becomes one; other text is left for the option's own check to refuse. */
const numberOr = (text: string): number | string =>
  text.trim() === "" || Number.isNaN(Number(text)) ? text : Number(text);

function addToGrid(text: string, grid: Record<string, unknown[]> = {}): Record<string, unknown[]> {
  const [, name, values] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (!name) throw new OptionError("grid", `takes NAME=VALUE,VALUE, but got ${quote(text)}.`);
  const settings = values
    .split(",")
    .map((value) => (/^(true|false)$/.test(value) ? value === "true" : numberOr(value)));
  return { ...grid, [optionOf(name)]: settings };
}

/** A switch shows no default: its flag is always the other side. */
function describe({ description = "", default: fallback }: Shape): string {
  const shown = typeof fallback === "boolean" ? "" : [fallback].flat().join(",");
  return shown === "" ? description : `${description} (default: ${shown})`;
}

/** Of the command's own sets, the first describes an option. Models that describe it alike share a line. */
function helpOf(declarations: Declaration[]): string {
  const modelsByText = new Map<string, string[]>();
  for (const { shape, model } of declarations.filter(({ model }, at) => at === 0 || model)) {
    const text = describe(shape);
    modelsByText.set(text, [...(modelsByText.get(text) ?? []), ...(model ? [model] : [])]);
  }
  return [...modelsByText]
    .map(([text, models]) => (models.length > 0 ? `${models.join(", ")}: ${text}` : text))
    .join("\n");
}

function choicesOf(leaves: Shape[]): string {
  const names = [...new Set(leaves.flatMap((leaf) => leaf.enum ?? []))].join(", ");
  return names && `\n${leaves.some(isNumeric) ? "a number, or " : ""}one of: ${names}`;
}

/** N is a whole number, and F any number. */
function placeholderOf(leaves: Shape[]): string {
  if (!leaves.some(isNumeric)) return "NAME";
  return leaves.some(({ type }) => type === "number") ? "F" : "N";
}

function flagFor(name: string, declarations: Declaration[]): Option {
  const [{ shape, heading }] = declarations;
  const leaves = declarations.flatMap((declaration) => leavesOf(declaration.shape));
  const help = helpOf(declarations) + choicesOf(leaves);
  const spelling = [shape.short && `-${shape.short}`, flagOf(name)].filter(Boolean).join(", ");
  const flag = (text: string): Option => new Option(text, help).helpGroup(`${heading}:`);

  if (shape.type === "boolean") {
    return flag(shape.default === true ? flagOf(name).replace("--", "--no-") : spelling);
  }
  if (name === "grid") return flag(`${spelling} <NAME=V,V...>`).argParser(addToGrid);
  const parse = leaves.some(isNumeric) ? numberOr : (text: string): string => text;
  const value = shape.value ?? placeholderOf(leaves);
  if (!listIn(shape)) return flag(`${spelling} <${value}>`).argParser(parse);
  return flag(`${spelling} <${value}${shape.repeated ? "..." : `[,${value}]`}>`).argParser<unknown[]>(
    (text, earlier = []) => [...earlier, ...(shape.repeated ? [text] : text.split(",")).map(parse)],
  );
}

export function flagsOf({ options, models = [] }: Pick<CommandDefinition, "options" | "models">): Option[] {
  const sets = [
    ...Object.entries(options).map(([heading, schema]) => ({ heading, schema, model: undefined })),
    ...models.map(({ name, options: schema }) => ({ heading: "Models", schema, model: name })),
  ];
  const declared = new Map<string, Declaration[]>();
  for (const { schema, ...place } of sets) {
    const { properties = {} } = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
    for (const [name, shape] of Object.entries(properties as Record<string, Shape>)) {
      declared.set(name, [...(declared.get(name) ?? []), { ...place, shape }]);
    }
  }
  return [...declared].map(([name, declarations]) => flagFor(name, declarations));
}
