/** Every feature has this many bins, of which the last holds its missing values. */
export const BINS = 256;
export const MISSING_BIN = BINS - 1;

export interface BinRowsInput {
  columns: Float32Array[];
  /** `BINS` rising upper edges for each feature, padded with the largest float. */
  edges: Float32Array;
  start: number;
  end: number;
  /** Receives the bin of a value at `row × stride + feature`. */
  byRow: Uint8Array;
  stride: number;
  /** Receives it at `feature × rows + row`. */
  byColumn: Uint8Array;
}

/** Puts each value of the rows `start .. end` in the first bin whose edge it does not exceed. */
export function binRows({ columns, edges, start, end, byRow, stride, byColumn }: BinRowsInput): void {
  for (const [feature, column] of columns.entries()) {
    const first = feature * BINS;
    for (let row = start; row < end; row++) {
      const value = column[row];
      let bin = 0;
      for (let step = BINS / 2; step > 0; step >>= 1)
        bin += step & -Number(value > edges[first + bin + step - 1]);
      if (Number.isNaN(value)) bin = MISSING_BIN;
      byRow[row * stride + feature] = bin;
      byColumn[feature * column.length + row] = bin;
    }
  }
}
