export interface ConvolveMaxInput {
  /** `frameCount` rows of `width` numbers. */
  frames: Float32Array;
  frameCount: number;
  width: number;
  /** `filterFrames` by `filterWidth` by `channels`, as TensorFlow stores them. */
  weights: Float32Array;
  filterFrames: number;
  filterWidth: number;
  channels: number;
  /** Receives `frameCount` rows of `channels` numbers. */
  out: Float32Array;
}

/** The most that each of four filters gives at any position along one frame. */
function scanFrame(input: ConvolveMaxInput, filters: Float32Array[], frame: number): number[] {
  const { frames, frameCount, width, filterFrames, filterWidth } = input;
  const before = (filterFrames - 1) >> 1;
  const firstRow = Math.max(0, before - frame);
  const endRow = Math.min(filterFrames, frameCount + before - frame);
  const [a, b, c, d] = filters;
  const most = [-Infinity, -Infinity, -Infinity, -Infinity];
  for (let position = 0; position + filterWidth <= width; position++) {
    let sumA = 0;
    let sumB = 0;
    let sumC = 0;
    let sumD = 0;
    for (let row = firstRow; row < endRow; row++) {
      const shift = (frame + row - before) * width + position - row * filterWidth;
      for (let tap = row * filterWidth; tap < (row + 1) * filterWidth; tap++) {
        const value = frames[shift + tap];
        sumA += value * a[tap];
        sumB += value * b[tap];
        sumC += value * c[tap];
        sumD += value * d[tap];
      }
    }
    most[0] = Math.max(most[0], sumA);
    most[1] = Math.max(most[1], sumB);
    most[2] = Math.max(most[2], sumC);
    most[3] = Math.max(most[3], sumD);
  }
  return most;
}

/**
 * A convolution layer without bias, then the maximum over each row. Rows are padded with zeros, as by
 * TensorFlow's "same"; columns are not padded.
 */
export function convolveMax(input: ConvolveMaxInput): void {
  const { frameCount, weights, filterFrames, filterWidth, channels, out } = input;
  // Four channels at a time keep their sums in registers. The last group repeats a channel to fill up.
  for (let first = 0; first < channels; first += 4) {
    const group = [0, 1, 2, 3].map((step) => Math.min(first + step, channels - 1));
    const filters = group.map((channel) =>
      new Float32Array(filterFrames * filterWidth).map((_, tap) => weights[tap * channels + channel]),
    );
    for (let frame = 0; frame < frameCount; frame++) {
      scanFrame(input, filters, frame).forEach((most, at) => (out[frame * channels + group[at]] = most));
    }
  }
}
