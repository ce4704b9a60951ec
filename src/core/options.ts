import { z } from "zod";
import type { Control } from "./control.js";
import { OptionError, UsageError } from "./errors.js";
import { formatList } from "./text.js";

/** A set of options. Each declares its range, default and description once; the flags are made from it. */
export type OptionSchema = z.ZodObject<z.ZodRawShape>;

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
      return issue.errors.map(([first]) => describeRequirement(first)).join(", or ");
    default:
      return issue.message;
  }
}

function formatValue(value: unknown): string {
  if (value === undefined) return "missing";
  return typeof value === "number" || typeof value === "bigint" ? String(value) : JSON.stringify(value);
}

const isSet = ([, value]: [string, unknown]): boolean => value !== undefined;

/** Checks `given` and fills in defaults. `owner` names what takes the options, such as "the als model". */
export function parseOptions<Schema extends OptionSchema>(
  schema: Schema,
  given: object,
  owner = "this call",
): z.output<Schema> {
  const [known, unknown] = splitOptions(schema, given);
  const [stranger] = Object.keys(unknown);
  if (stranger !== undefined) {
    throw new OptionError(stranger, `does not apply to ${owner}. Check its spelling or leave it out.`);
  }
  const result = schema.safeParse(known, { reportInput: true });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  if (issue.path.length === 0) throw new UsageError(issue.message);
  throw new OptionError(
    String(issue.path[0]),
    `${describeRequirement(issue)}, but is ${formatValue(issue.input)}.`,
  );
}

/** Parts `given` into the options that `schema` declares and the others. Undefined values count as absent. */
export function splitOptions(
  schema: OptionSchema,
  given: object,
): [declared: Record<string, unknown>, others: Record<string, unknown>] {
  const entries = Object.entries(given).filter(isSet);
  const isDeclared = ([name]: [string, unknown]): boolean => Object.hasOwn(schema.shape, name);
  return [
    Object.fromEntries(entries.filter(isDeclared)),
    Object.fromEntries(entries.filter((entry) => !isDeclared(entry))),
  ];
}

/**
 * Deals one set of options out to several models: each gets those it declares.
 * An option that none of them declares is refused, since ignoring it would mislead.
 */
export function distributeOptions(
  models: readonly { name: string; options: OptionSchema }[],
  given: object,
): Record<string, unknown>[] {
  const unclaimed = models.reduce((rest, model) => splitOptions(model.options, rest)[1], { ...given });
  parseOptions(
    z.object({}),
    unclaimed,
    `the ${formatList(
      models.map((model) => model.name),
      "or",
    )} model`,
  );
  return models.map((model) => parseOptions(model.options, splitOptions(model.options, given)[0]));
}

export const threadOptions = z.object({
  threads: z.int().min(1).max(256).optional().describe("cores to use (default: all)"),
});

/** Parts a public call's options into its control and the rest. */
export function splitControl<Options extends Control>(
  options: Options,
): [Control, Omit<Options, keyof Control>] {
  const { threads, signal, onProgress, onNotice, ...rest } = options;
  parseOptions(threadOptions, { threads });
  return [{ threads, signal, onProgress, onNotice }, rest];
}
