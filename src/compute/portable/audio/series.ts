// Statistics of time series, each of which is a row of a matrix.

export interface LogarithmsInput {
  values: Float32Array;
  offset: number;
  scale: number;
  /** May be `values` itself. */
  out: Float32Array;
}

/** `scale · ln(value + offset)`, where that sum is above zero. */
export function logarithms({ values, offset, scale, out }: LogarithmsInput): void {
  for (let at = 0; at < values.length; at++) out[at] = scale * Math.log(values[at] + offset);
}

export interface RowMomentsInput {
  matrix: Float32Array;
  width: number;
  /** Above 0, a row is replaced by the differences between its values this far apart. Below `width`. */
  lag: number;
  /** Four numbers for each row: the mean, the mean absolute deviation, and central moments 2 and 3. */
  out: Float64Array;
}

export function rowMoments({ matrix, width, lag, out }: RowMomentsInput): void {
  const series = new Float64Array(width - lag);
  for (let row = 0; (row + 1) * width <= matrix.length; row++) {
    let total = 0;
    for (let at = 0, place = row * width; at < series.length; at++, place++) {
      series[at] = matrix[place + lag] - (lag ? matrix[place] : 0);
      total += series[at];
    }
    const mean = total / series.length;
    let [absolute, squares, cubes] = [0, 0, 0];
    for (const value of series) {
      const deviation = value - mean;
      const square = deviation * deviation;
      absolute += Math.abs(deviation);
      squares += square;
      cubes += square * deviation;
    }
    out.set([mean, ...[absolute, squares, cubes].map((sum) => sum / series.length)], 4 * row);
  }
}

export interface AutocorrelateInput {
  matrix: Float32Array;
  width: number;
  lagCount: number;
  /** Receives `lagCount` numbers for each row. */
  out: Float32Array;
}

/** Each row's dot product with itself, shifted by 0, 1, 2 and so on. */
export function autocorrelate({ matrix, width, lagCount, out }: AutocorrelateInput): void {
  for (let row = 0; (row + 1) * width <= matrix.length; row++) {
    for (let lag = 0; lag < lagCount; lag++) {
      let total = 0;
      for (let at = row * width; at + lag < (row + 1) * width; at++) total += matrix[at] * matrix[at + lag];
      out[row * lagCount + lag] = total;
    }
  }
}
