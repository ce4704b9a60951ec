// The steps with which every reader starts and ends.
import type { z } from "zod";
import type { Control } from "../../core/control.js";
import { IdIndex } from "../../core/id-index.js";
import { type OptionSchema, parseOptions, splitControl } from "../../core/options.js";
import type { Origin } from "../tables.js";

export function parseReadOptions<Schema extends OptionSchema>(
  schema: Schema,
  options: Control,
  what: string,
): [z.output<Schema>, Control] {
  const [control, given] = splitControl(options);
  control.signal?.throwIfAborted();
  return [parseOptions(schema, given, `reading ${what}`), control];
}

/** Whether `source` is a table that a reader made: one with an id index under `index`, and each of `keys`. */
export function isAlreadyRead<Read extends Origin>(
  source: unknown,
  index: keyof Read,
  ...keys: (keyof Read)[]
): source is Read {
  return (
    typeof source === "object" &&
    source !== null &&
    (source as Read)[index] instanceof IdIndex &&
    keys.every((key) => key in source)
  );
}

/** Says what was detected. */
export function announceFormat(
  { source, format }: Pick<Origin, "source" | "format">,
  details: string,
  control: Control,
): void {
  control.onNotice?.(`Reading ${source} as ${format} (${details}).`);
}
