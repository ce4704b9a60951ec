import { z } from "zod";
import { type Control, JOB, type JobControl } from "./control.js";
import { OptionError, UsageError } from "./errors.js";
import { hidePassword } from "./passwords.js";
import { findNearMiss } from "./spelling.js";
import { formatList } from "./text.js";

/** A set of options. Its checks, flags, help and editor documentation are all made from this one declaration. */
export type OptionSchema = z.ZodObject<z.ZodRawShape>;

// Each of these maps over `keyof` an object type, which is what carries an option's documentation along.
type NamedKeys<Options> = { [Name in keyof Options as string extends Name ? never : Name]?: unknown };
type Intersection<Union> = (Union extends unknown ? (each: NamedKeys<Union>) => void : never) extends (
  all: infer All,
) => void
  ? All
  : never;
type ValuesAt<Union, Name> = Union extends unknown
  ? Name extends keyof NamedKeys<Union> & keyof Union
    ? Union[Name]
    : never
  : never;
type Merge<All, Union> = { [Name in keyof All]?: ValuesAt<Union, Name> };

/** Every option of a union of option sets, each optional, with the values that any of the sets allows. */
export type MergeOptions<Union> = Merge<Intersection<Union>, Union>;

export const seedOption = z
  .int()
  .min(0)
  .max(2 ** 32 - 1)
  .default(1)
  .describe("seed for every random choice");

export const holdoutOption = z
  .number()
  .min(0)
  .lt(1)
  .default(0.2)
  .describe("share of rows kept for evaluation; 0 trains on everything");

const expectedKinds: Record<string, string> = {
  int: "a whole number",
  number: "a number",
  string: "text",
  boolean: "true or false",
  array: "a list",
};

/** Of the failed alternatives of a union, those that say more than that the value is not a list. */
const dropListAlternative = (alternatives: z.core.$ZodIssue[][]): z.core.$ZodIssue[][] =>
  alternatives.filter(([first]) => !(first.code === "invalid_type" && first.expected === "array"));

function describeRequirement(issue: z.core.$ZodIssue): string {
  const unit = "origin" in issue && issue.origin === "array" ? " entries long" : "";
  switch (issue.code) {
    case "too_small":
      if (issue.origin === "string" || (unit && issue.minimum === 1)) return "must not be empty";
      return `must be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}${unit}`;
    case "too_big":
      return `must be ${issue.inclusive ? "at most" : "below"} ${issue.maximum}${unit}`;
    case "invalid_value":
      return `must be ${formatList(issue.values.map(String), "or")}`;
    case "invalid_type":
      return `must be ${expectedKinds[issue.expected] ?? `of type ${issue.expected}`}`;
    case "invalid_union":
      return [
        ...new Set(dropListAlternative(issue.errors).map(([first]) => describeRequirement(first))),
      ].join(", or ");
    default:
      return issue.message;
  }
}

function formatValue(value: unknown): string {
  if (value === undefined) return "missing";
  if (typeof value === "function") return "a function";
  if (typeof value === "number" || typeof value === "bigint") return String(value);
  const text = JSON.stringify(value, (_, part: unknown) =>
    typeof part === "bigint" ? Number(part) : typeof part === "string" ? hidePassword(part) : part,
  );
  return text.length > 80 ? `${text.slice(0, 80)}…` : text;
}

/** The names that would have been accepted where `issue` arose. */
function listChoices(issue: z.core.$ZodIssue): string[] {
  if (issue.code === "invalid_union") return issue.errors.flat().flatMap(listChoices);
  return issue.code === "invalid_value" ? issue.values.map(String) : [];
}

function suggestValue(issue: z.core.$ZodIssue): string {
  const choices = listChoices(issue);
  const wrong = [issue.input].flat().find((value) => !choices.includes(value as string));
  const meant = typeof wrong === "string" && findNearMiss(wrong, choices);
  return meant ? ` Did you mean "${meant}"?` : "";
}

/** For options that were left over by a split, the schemas that passed them by: the source of suggestions. */
const passedBy = new WeakMap<object, readonly OptionSchema[]>();

/** Throws for the first of the `unknown` options, which `splitOptions` left over, and suggests what was meant. */
export function refuseUnknown(unknown: object, owner: string): void {
  const [name] = Object.keys(unknown);
  if (name === undefined) return;
  const known = (passedBy.get(unknown) ?? []).flatMap(({ shape }) => Object.keys(shape));
  const meant = known.includes(name) ? undefined : findNearMiss(name, known);
  const remedy = meant ? `Did you mean \`${meant}\`?` : "Check its spelling or leave it out.";
  throw new OptionError(name, `does not apply to ${owner}. ${remedy}`);
}

/** Refuses a folder's path that is not text, as when the arguments are in the wrong order. */
export function requirePath(path: unknown): void {
  if (typeof path === "string" && path !== "") return;
  throw new UsageError(`The first argument must be the path of a folder, but is ${formatValue(path)}.`);
}

/** Refuses options that are no object, which destructuring would silently take for none. */
export function requireObject(given: unknown, schema?: OptionSchema): void {
  if (given === undefined || (typeof given === "object" && !Array.isArray(given))) return;
  const example = typeof given === "number" && schema?.shape.k ? `, such as { k: ${given} }` : "";
  throw new UsageError(`The options must be an object${example}, but are ${formatValue(given)}.`);
}

/** Checks `given` and fills in defaults. `owner` names what takes the options, such as "the als model". */
export function parseOptions<Schema extends OptionSchema>(
  schema: Schema,
  given: object,
  owner = "this call",
): z.output<Schema> {
  const [known, unknown] = splitOptions(schema, given);
  refuseUnknown(unknown, owner);
  const result = schema.safeParse(known, { reportInput: true });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  if (issue.path.length === 0) throw new UsageError(issue.message);
  throw new OptionError(
    String(issue.path[0]),
    `${describeRequirement(issue)}, but is ${formatValue(issue.input)}.${suggestValue(issue)}`,
  );
}

/** Splits `given` into the options that `schema` declares and the others. Undefined values count as absent. */
export function splitOptions(
  schema: OptionSchema,
  given: object,
): [declared: Record<string, unknown>, others: Record<string, unknown>] {
  requireObject(given, schema);
  const entries = Object.entries(given ?? {}).filter(([, value]) => value !== undefined);
  const isDeclared = ([name]: [string, unknown]): boolean => Object.hasOwn(schema.shape, name);
  const others = entries.filter((entry) => !isDeclared(entry));
  const rest = Object.fromEntries(others);
  if (others.length > 0) passedBy.set(rest, [...(passedBy.get(given) ?? []), schema]);
  return [Object.fromEntries(entries.filter(isDeclared)), rest];
}

/**
 * Gives each model the options that it declares.
 * An option that none of them declares is refused, since ignoring it would mislead.
 */
export function distributeOptions(
  models: readonly { name: string; options: OptionSchema }[],
  given: object,
): Record<string, unknown>[] {
  const unclaimed = models.reduce<object>((rest, model) => splitOptions(model.options, rest)[1], given);
  const names = models.map(({ name }) => name);
  refuseUnknown(unclaimed, `the ${formatList(names, "or")} model`);
  return models.map((model) => parseOptions(model.options, splitOptions(model.options, given)[0]));
}

export const threadOptions = z.object({
  threads: z.int().min(1).max(256).optional().describe("cores to use (default: all)"),
});

const callback = z.custom((value) => typeof value === "function", "must be a function").optional();

const controlOptions = threadOptions.extend({
  signal: z
    .custom((value) => typeof value === "object" && !!value && "aborted" in value, "must be an AbortSignal")
    .nullish(),
  onProgress: callback.nullable(),
  onNotice: callback.nullable(),
});

/** Splits a public call's options into its {@link Control} and the rest. A call made inside a job joins that job. */
export function splitControl<Options extends Control>(
  options: Options,
): [Control, Omit<Options, keyof Control>] {
  requireObject(options);
  const { threads, signal, onProgress, onNotice, [JOB]: job, ...rest }: JobControl = options;
  const control: JobControl = { threads, signal, onProgress, onNotice, [JOB]: job ?? Symbol() };
  parseOptions(controlOptions, control);
  passedBy.set(rest, [...(passedBy.get(options) ?? []), controlOptions]);
  return [control, rest as Omit<Options, keyof Control>];
}
