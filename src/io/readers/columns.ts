// Readers for what is none of the usual tables.
import type { z } from "zod";
import type { Control } from "../../core/control.js";
import { readText } from "../bytes/decode.js";
import { splitTextLines } from "../bytes/lines.js";
import { locateParts } from "../bytes/locate.js";
import { ColumnPicker } from "../columns/profile.js";
import { TextBuilder, unquoteIds } from "../columns/texts.js";
import { isIdName, isMissingName } from "../columns/names.js";
import { openTable, scanTable } from "./open-table.js";
import { type Source, tableReadOptions } from "../options.js";
import { parseReadOptions } from "./common.js";
import type { Origin, TextColumn } from "../tables.js";

export interface TextColumns extends Origin {
  rows: number;
  /** In the order asked for. */
  columns: TextColumn[];
}

/** Reads some columns of any table as text. Each is chosen by its name, or by its number from 1. */
export async function readTextColumns(
  source: Source,
  choices: readonly (string | number)[],
  options: z.input<typeof tableReadOptions> & Control = {},
): Promise<TextColumns> {
  const [settings, control] = parseReadOptions(tableReadOptions, options, "a table");
  const picker = new ColumnPicker(await openTable(source, settings, control));
  const wanted = choices.map((choice) => picker.takeRequired(choice, "Check that it is the right file."));
  const builders = wanted.map(() => new TextBuilder(false, isMissingName));
  let rows = 0;
  const origin = await scanTable(picker.table, wanted, settings, control, (batch) => {
    rows += batch.rows.length;
    wanted.forEach((column, at) => {
      if (isIdName(column.name)) unquoteIds(batch, column);
      builders[at].append(batch, column);
    });
  });
  return { ...origin, rows, columns: builders.map(({ column }) => column) };
}

/** The lines of any text file, folder or zip, decompressed and decoded, without their endings. */
export async function* readLines(path: string, { signal }: Control = {}): AsyncGenerator<string> {
  for (const part of await locateParts(path, signal)) {
    for await (const lines of splitTextLines(readText(part, undefined, {}), part.name)) {
      signal?.throwIfAborted();
      yield* lines;
    }
  }
}
