import { InputError } from "../../core/errors.js";
import { MAX_LENGTH, type NumberArray, requireMemory, resizeArray, sharedArray } from "../../core/memory.js";
import { formatCount } from "../../core/text.js";
import type { Origin } from "../tables.js";

/** Below this many elements, saving copies matters more than saving address space. */
const LARGE = 2 ** 26;

/** Few rows of plays take less space on disk than this, even compressed. */
const MIN_ROW_BYTES = 8;

/** An upper estimate of a table's rows, so that its arrays rarely have to grow. */
export const estimateRows = ({ bytes = 0 }: { bytes?: number }): number =>
  Math.min(LARGE, Math.ceil(bytes / MIN_ROW_BYTES));

/** A shared array that is filled from the front. Unused capacity takes up no memory. */
export class GrowableArray<Array extends NumberArray> {
  length = 0;
  private array: Array;

  constructor(type: Parameters<typeof sharedArray<Array>>[0], capacity = 64) {
    this.array = sharedArray(type, capacity);
  }

  /** Adds `count` elements, and gives a view of them to fill. */
  extend(count: number): Array {
    const needed = this.length + count;
    if (needed > this.array.length) {
      const capacity = Math.min((needed < LARGE ? 4 : 1.5) * needed, MAX_LENGTH);
      this.array = resizeArray(this.array, Math.max(needed, Math.floor(capacity)));
    }
    return this.array.subarray(this.length, (this.length = needed)) as Array;
  }

  push(value: number): void {
    if (this.length < this.array.length) this.array[this.length++] = value;
    else this.extend(1)[0] = value;
  }

  at(position: number): number {
    return this.array[position];
  }

  get values(): Array {
    return this.array.subarray(0, this.length) as Array;
  }
}

/** Stops a reading whose rows so far already fill the machine. */
export function requireRowMemory(source: string, rows: number, bytesPerRow: number): void {
  if (rows * bytesPerRow < 4 * LARGE) return;
  const what = `Holding the first ${formatCount(rows)} rows of ${source}`;
  requireMemory(rows * bytesPerRow, what, "Use fewer rows or columns, or a larger machine.");
}

/** Refuses a table of which no row was kept, and says where the rows went. */
export function requireRows(count: number, { source, skipped }: Origin): void {
  if (count > 0) return;
  const reasons = Object.entries(skipped).map(([reason, rows]) => `${reason}: ${formatCount(rows)}`);
  throw new InputError(
    reasons.length === 0
      ? `There are no rows in ${source}. Check that it is the right file; if its only line is a row, pass \`header: "no"\`.`
      : `Every row of ${source} was left out (${reasons.join("; ")}). Check that the right file and columns were named.`,
  );
}
