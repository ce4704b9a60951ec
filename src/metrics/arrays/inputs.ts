// Checks on the arrays that callers pass to the metrics and splitters. Each takes them by name, for its messages.
import { InputError, OptionError } from "../../core/errors.js";
import { pluralize } from "../../core/text.js";

/** A class, group or user. Values are compared strictly, so `1` and `"1"` differ. */
export type ClassLabel = string | number | boolean;

/** Refuses anything but arrays or typed arrays of one length, above 0. */
export function requireArrays(arrays: Record<string, ArrayLike<unknown>>): void {
  const [[firstName, first]] = Object.entries(arrays);
  for (const [name, array] of Object.entries(arrays)) {
    if (typeof array !== "object" || typeof array?.length !== "number") {
      throw new InputError(`${name} must be an array or a typed array.`);
    }
    if (array.length !== first.length) {
      throw new InputError(
        `${firstName} has ${pluralize(first.length, "entry", "entries")}, but ${name} has ${array.length}. Pass one for each row.`,
      );
    }
  }
  if (first.length === 0) throw new InputError(`${firstName} is empty. Pass at least one row.`);
}

export function requireNumbers(arrays: Record<string, ArrayLike<number>>): void {
  for (const [name, array] of Object.entries(arrays)) {
    for (let at = 0; at < array.length; at++) {
      if (!Number.isFinite(array[at])) {
        throw new InputError(`${name}[${at}] is not a finite number. Fill it in or leave the row out.`);
      }
    }
  }
}

const isLabel = (value: unknown): boolean =>
  typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);

/** Numbers the labels of several arrays alike: by their place in `order`, or else in sorted order. */
export function encodeLabels(
  arrays: Record<string, ArrayLike<ClassLabel>>,
  order?: ClassLabel[],
): { classes: ClassLabel[]; codes: Int32Array[] } {
  requireArrays(arrays);
  const distinct = new Set(order ?? Object.values(arrays).flatMap((array) => Array.from(array)));
  if (order && distinct.size < order.length)
    throw new OptionError("labels", "names a class twice. Name each once.");
  const classes = order ?? [...distinct].filter(isLabel).sort((a, b) => (a < b ? -1 : 1));
  const positions = new Map(classes.map((label, at) => [label, at]));
  const codes = Object.entries(arrays).map(([name, array]) =>
    Int32Array.from(array, (label, at) => {
      const position = positions.get(label);
      if (position !== undefined) return position;
      throw new InputError(
        isLabel(label)
          ? `${name}[${at}] is ${JSON.stringify(label)}, which \`labels\` lacks. List every class.`
          : `${name}[${at}] is not text, a number or a boolean. Fill it in or leave the row out.`,
      );
    }),
  );
  return { classes, codes };
}
