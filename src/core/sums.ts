type Numbers = readonly number[] | Float64Array | Float32Array | Int32Array | Uint8Array;

export function computeSum(values: Numbers): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at];
  return total;
}

/** NaN where there are no values. */
export const computeMean = (values: Numbers): number => computeSum(values) / values.length;
