import { foldName } from "../../catalogue/names.js";
import { kernels } from "../../compute/kernels.js";
import type { Control } from "../../core/control.js";
import { formatCount, quote } from "../../core/text.js";
import { IdIndex, type PackedIds } from "../../core/id-index.js";
import { sequence, sharedArray } from "../../core/memory.js";
import type { Batch } from "../formats/table.js";
import type { TextColumn } from "../tables.js";
import { GrowableArray } from "./growable.js";
import type { Column } from "./profile.js";
import { isMissing, MISSING_BYTES, MSD_ID } from "./names.js";

const APOSTROPHE = 39;

type MissingTest = (text: string) => boolean;

/** Rules out most fields without making a string of them: nothing that starts with a digit means "missing". */
function isBlank(batch: Batch, row: number, column: number, test: MissingTest): boolean {
  const start = batch.start(row, column);
  const length = batch.end(row, column) - start;
  if (length > MISSING_BYTES) return false;
  const first = batch.bytes[start];
  return length === 0 || ((first < 48 || first > 57) && test(batch.text(row, column)));
}

/** Drops the rows that have nothing in `column`, and says how many they were. */
export function dropBlank(batch: Batch, { at }: Column, test: MissingTest = isMissing): number {
  const { rows, bounds, width } = batch;
  for (let place = 0; place < rows.length; place++) {
    const field = 2 * (rows[place] * width + at);
    if (bounds[field + 1] - bounds[field] > MISSING_BYTES || !isBlank(batch, rows[place], at, test)) continue;
    return batch.drop((row) => isBlank(batch, row, at, test));
  }
  return 0;
}

export const isTotal = (text: string): boolean => /^(grand )?totals?:?$/i.test(text);

/** Drops the rows that a spreadsheet adds to sum up the others. */
export function dropTotals(batch: Batch, { at }: Column): number {
  const isShort = (row: number): boolean =>
    batch.end(row, at) - batch.start(row, at) <= "grand total:".length;
  return batch.drop((row) => isShort(row) && isTotal(batch.text(row, at)));
}

/** Takes off single quotes round ids. From a program's own ids it takes only those of the Million Song Dataset. */
export function unquoteIds(batch: Batch, { at: column }: Column): void {
  const { bytes, bounds, rows, width, isVerbatim } = batch;
  for (let at = 0; at < rows.length; at++) {
    const field = 2 * (rows[at] * width + column);
    if (bytes[bounds[field]] !== APOSTROPHE) continue;
    if (bounds[field + 1] - bounds[field] < 2 || bytes[bounds[field + 1] - 1] !== APOSTROPHE) continue;
    if (isVerbatim && !MSD_ID.test(batch.text(rows[at], column))) continue;
    bounds[field]++;
    bounds[field + 1]--;
  }
}

/** Unquotes a column of ids and drops the rows with none, saying how many. Nearly always one look shows no need. */
export function cleanIds(batch: Batch, column: Column, test: MissingTest = isMissing): number {
  const { bytes, bounds, rows } = batch;
  const [step, offset] = [2 * batch.width, 2 * column.at];
  for (let at = 0, count = rows.length; at < count; at++) {
    const field = rows[at] * step + offset;
    const first = bytes[bounds[field]];
    const length = bounds[field + 1] - bounds[field];
    if (length > MISSING_BYTES ? first !== APOSTROPHE : length > 0 && first >= 48 && first <= 57) continue;
    unquoteIds(batch, column);
    return dropBlank(batch, column, batch.isVerbatim ? (text) => text === "" : test);
  }
  return 0;
}

type Fields = Pick<Batch, "bounds" | "width" | "rows"> & { bytes: Uint8Array };

/** Writes the position in `ids` of each row's field to `out`, adding those that are new. */
export function addIds(fields: Fields, { at: column }: { at: number }, ids: IdIndex, out: Int32Array): void {
  const { bytes, bounds, width, rows } = fields;
  ids.extend(rows.length, bytes.length, (table) =>
    kernels().numberIds({ bytes, bounds, width, rows, column, table, out }),
  );
}

/** Adds those of `others` that are new, and gives the position in `ids` of each. */
export function mergeIds(ids: IdIndex, { bytes, offsets }: PackedIds): Int32Array {
  const rows = sequence(offsets.length - 1);
  const bounds = new Int32Array(2 * rows.length);
  for (let at = 0; at < bounds.length; at++) bounds[at] = offsets[(at + 1) >> 1];
  const positions = sharedArray(Int32Array, rows.length);
  addIds({ bytes, bounds, width: 1, rows }, { at: 0 }, ids, positions);
  return positions;
}

/** Says so if `mergeNames` would join some of `names`, which are the `what` of `source`. */
export function reportMergeableNames(names: IdIndex, what: string, source: string, control: Control): void {
  if (!control.onNotice) return;
  const merger = new NameMerger();
  let example: string | undefined;
  let count = 0;
  for (const name of names) {
    const first = merger.merge(name);
    if (first === name) continue;
    example ??= `${quote(first)} and ${quote(name)}`;
    count++;
  }
  if (count === 0) return;
  control.onNotice(
    `Some ${what} in ${source} differ only in case, spacing or Unicode form, such as ${example}. ` +
      `Pass \`mergeNames\` to join them, which leaves ${formatCount(count)} fewer.`,
  );
}

/** Gives every spelling of a name as the first one met. */
export class NameMerger {
  private readonly folded = new IdIndex();
  private readonly first = new IdIndex();

  merge(name: string): string {
    const position = this.folded.add(foldName(name));
    if (position < this.first.size) return this.first.idAt(position);
    this.first.add(name);
    return name;
  }
}

/** Builds a text column. */
export class TextBuilder {
  private readonly names = new IdIndex();
  private readonly codes = new GrowableArray(Int32Array);
  private readonly spellings: NameMerger | undefined;

  constructor(
    mergeNames = false,
    private readonly isMissingText: MissingTest = isMissing,
  ) {
    this.spellings = mergeNames ? new NameMerger() : undefined;
  }

  push(text: string): void {
    this.codes.push(this.isMissingText(text) ? -1 : this.names.add(this.spellings?.merge(text) ?? text));
  }

  /** Adds the field of each row of `batch`. */
  append(batch: Batch, column: Column): void {
    if (this.spellings) {
      for (const row of batch.rows) this.push(batch.text(row, column.at));
      return;
    }
    const { bytes, bounds, width, rows } = batch;
    const filled = rows.filter((row) => !isBlank(batch, row, column.at, this.isMissingText));
    const found = new Int32Array(filled.length);
    addIds({ bytes, bounds, width, rows: filled }, column, this.names, found);
    const codes = this.codes.extend(rows.length);
    for (let at = 0, next = 0; at < rows.length; at++)
      codes[at] = rows[at] === filled[next] ? found[next++] : -1;
  }

  get column(): TextColumn {
    return { names: this.names, codes: this.codes.values };
  }
}

/** Adds each row's id to `ids`, and drops the rows whose id is there already. Says how many those were. */
export function dropRepeated(batch: Batch, column: Column, ids: IdIndex): number {
  const positions = new Int32Array(batch.rows.length);
  let known = ids.size;
  addIds(batch, column, ids, positions);
  return batch.drop((_, at) => {
    const isNew = positions[at] === known;
    if (isNew) known++;
    return !isNew;
  });
}

/** The text in a row of a column, if it has any. */
export function textAt(column: TextColumn | undefined, row: number): string | undefined {
  return column && column.codes[row] >= 0 ? column.names.idAt(column.codes[row]) : undefined;
}
